if exists('b:did_indent')
  finish
endif
let b:did_indent = 1

setlocal indentexpr=ScspIndent(v:lnum) indentkeys=0},0),0],!^F,o,O
let b:undo_indent = 'setlocal indentexpr< indentkeys<'

function! ScspIndent(line) abort
  let above = prevnonblank(a:line - 1)
  let code = substitute(getline(above), '"\%([^"\\]\|\\.\)*"\|#.*', '', 'g')
  let steps = (code =~# '[[({]\s*$') - (getline(a:line) =~# '^\s*[])}]')
  return above ? max([0, indent(above) + steps * shiftwidth()]) : 0
endfunction
