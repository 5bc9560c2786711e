"""The list of a model's statements, with each `include` replaced by the file's statements and each
constant `if` around declarations replaced by the branch that is taken."""

from collections.abc import Sequence
from typing import TypeGuard

from scspl.language.compiling import checker, scope
from scspl.language.compiling.constraints import CONSTRAINING
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.parsing import syntax
from scspl.language.parsing.includes import Includes
from scspl.language.parsing.parser import Parsed, parse


def is_expandable(node: syntax.Statement) -> TypeGuard[syntax.Include | syntax.IfStatement]:
    """Whether `Program.expand` applies. An `if` around only constraints is compiled later."""
    if isinstance(node, syntax.IfStatement):
        return not all(isinstance(inner, CONSTRAINING) for inner in syntax.nested([node]))
    return isinstance(node, syntax.Include)


class Program:
    """The statements are expanded one at a time, while the declarations are compiled, because the
    condition of an `if` may use any earlier declaration."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.scope = evaluator, evaluator.scope
        self.includes = Includes(self.scope.source)
        self.statements: list[syntax.Statement] = []
        self.dropped: list[syntax.Statement] = []
        """The statements in the branches that are not taken."""
        self.has_syntax_errors = False
        """Some statements could not be parsed."""

    def read(self) -> bool:
        """Parse the main file. Returns False if no statement could be parsed."""
        try:
            self.statements = list(self._checked(parse(self.scope.source)))
        except scope.AlreadyReported:
            return False
        return True

    def _checked(self, parsed: Parsed) -> Sequence[syntax.Statement]:
        self.scope.report(parsed.errors)
        self.has_syntax_errors |= bool(parsed.errors)
        if parsed.errors and not parsed.statements:
            raise scope.AlreadyReported
        return parsed.statements

    def expand(self, node: syntax.Include | syntax.IfStatement) -> Sequence[syntax.Statement]:
        """The statements that replace an `include` or a constant `if`."""
        if isinstance(node, syntax.Include):
            return self._checked(self.includes.read(node))
        checker.check_names(self.scope, node.condition)
        value = self.evaluator.value(node.condition, {})
        if type(test := self.evaluator.condition(value, node.condition)) is not bool:
            declaration = next(n for n in syntax.nested([node]) if not isinstance(n, CONSTRAINING))
            message = "an `if` that depends on a variable can contain only constraints"
            hint = "move this out of the `if`; in an expression, write `if c then a else b`"
            raise self.scope.error(declaration, "not-constant", message, hint)
        self.dropped += syntax.nested(node.otherwise if test else node.then)
        return node.then if test else node.otherwise

    def splice(self, at: int, inner: Sequence[syntax.Statement] | None) -> None:
        """Replace the statement at an index by others; by a `Broken` one if they are None."""
        if inner is None:
            inner = [syntax.Broken(self.statements[at].start, self.statements[at].end, ())]
            self.has_syntax_errors = self.scope.tolerates_unknown = True
        self.statements[at : at + 1] = inner
