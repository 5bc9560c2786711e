" Only the reserved words are `syntax keyword`s: the others are free as names, and are told by place.
if exists('b:current_syntax')
  finish
endif
scriptencoding utf-8

syntax keyword scspControl contained if then else for where
syntax keyword scspWordOperator and or not implies in div mod
syntax keyword scspConstant true false inf
syntax keyword scspUnit forbidden neutral _
syntax keyword scspClause lattice
syntax keyword scspClause via nextgroup=scspMap skipwhite
syntax match scspOperator "->\|\.\.\|[=!<>]=\|[-+*/^<>=−–→⟶≤⩽≥⩾≠×÷∧∨¬∈⇒…]"
syntax match scspNumber "\<\d\+\%(\.\d\+\)\=\%([eE][-+]\=\d\+\)\="
syntax match scspComment "#.*" contains=@Spell
syntax region scspString start=+"+ skip=+\\.+ end=+"+ end=+$+
syntax match scspFunction "\v<(abs|floor|ceil|round|sqrt|log|exp|great_circle|size|keys|union|intersect|difference|entries|position|range|concat|sorted|split|text|join|minutes|time|sequence|legs|plus|times|residual|better|sum|min|max|count|all|any|alldifferent|distinctness|no_overlap|cumulative|circuit|matches|csv|matrix|records|json)\ze\s*\("
syntax match scspSemiring contained "\v%(%(-\> )@<=|%(\w+\s*\=)@!)<(boolean|fuzzy|probabilistic|weighted|bottleneck|utility|bipolar|integer|subsets|chain|product|lex|leximin)>"
syntax match scspMap contained "\v<(threshold|support|identity|scale|round|grid|join|component|worst|compose)>"

syntax region scspBraces contained matchgroup=scspBracket start="{" end="}" contains=@scspExpression
syntax region scspBrackets contained matchgroup=scspBracket start="[[(]" end="[])]\|\ze;" contains=@scspExpression
syntax cluster scspExpression contains=scspControl,scspWordOperator,scspConstant,scspUnit,scspClause,scspOperator,scspNumber,scspComment,scspString,scspFunction,scspBraces,scspBrackets

syntax match scspLabel contained "\v(<%(constraint|require|prefer)\s+)@40<=\k+\ze\s*:"
syntax match scspSolver contained "\k\+"
syntax match scspOption contained "\v(%(,|<for|<via|<where|<without)\s*)@9<!<(without|from|using|expect)>"
syntax match scspOption contained "\v(%(,|<for|<via)\s*)@9<!<(using)>" nextgroup=scspSolver skipwhite
syntax match scspOption contained "\v(<solve\s+)@40<=(all|top)>"
syntax match scspSaved contained "\v(<evaluate\s+)@40<=(from)>(\s*[=[])@!"
syntax match scspLevels contained "\v(%(^|[{;])\s*)@40<=<(levels)>"
syntax region scspMembers contained matchgroup=scspBracket start="{" end="}" contains=@scspExpression,scspLevels

syntax match scspStatement "\v<(else)>"

" The head of a loop or an `if` ends at the brace of its body, which is one that does not follow `in`.
syntax region scspLoop matchgroup=scspStatement start="\v<(for|if)>" matchgroup=scspBracket end="\v%(%(<in|\=)\s*)@40<!\{|;" contains=@scspExpression

" A statement runs from its first word to its `;`, or to the end of its block.
syntax region scspDeclaration matchgroup=scspStatement start="\v<(param|domain|var|def|include|output|evaluate|why|require|prefer)>" matchgroup=NONE end=";\|\ze}" contains=@scspExpression,scspLabel,scspSaved
syntax region scspDirective matchgroup=scspStatement start="\v<(solve|show|bound|propagate)>" matchgroup=NONE end=";" contains=@scspExpression,scspOption
syntax region scspConstraint matchgroup=scspStatement start="\v<(constraint)>" matchgroup=NONE end=";\|\ze}" end="\v\}@1<=\ze\s*%($|#|%(%(and|or|implies|then|else|not|in)>)@!\k)" contains=@scspExpression,scspLabel
syntax region scspStructure matchgroup=scspStatement start="\v<(semiring|abstraction|check)>" matchgroup=NONE end=";" end="\v\}@1<=%(\s*%(-\>|[={),]))@!" contains=scspClause,scspConstant,scspOperator,scspNumber,scspComment,scspString,scspFunction,scspSemiring,scspMap,scspMembers

syntax sync minlines=300

highlight default link scspStatement Statement
highlight default link scspControl Keyword
highlight default link scspClause Keyword
highlight default link scspOption Keyword
highlight default link scspSaved Keyword
highlight default link scspLevels Keyword
highlight default link scspWordOperator Operator
highlight default link scspOperator Operator
highlight default link scspConstant Constant
highlight default link scspUnit Constant
highlight default link scspNumber Number
highlight default link scspString String
highlight default link scspComment Comment
highlight default link scspLabel Identifier
highlight default link scspFunction Function
highlight default link scspMap Function
highlight default link scspSolver Function
highlight default link scspSemiring Type

let b:current_syntax = 'scsp'
