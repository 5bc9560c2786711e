"""Highlighting for Pygments, and so for Sphinx, MkDocs and the HTML report."""

from collections.abc import Iterator

from pygments import token
from pygments.lexer import Lexer

from scspl.tooling.roles import RoleScanner

_TOKENS = {
    "space": token.Whitespace,
    "comment": token.Comment.Single,
    "number": token.Number,
    "string": token.String,
    "constant": token.Keyword.Constant,
    "statement": token.Keyword,
    "keyword": token.Keyword,
    "operator": token.Operator,
    "word operator": token.Operator.Word,
    "punctuation": token.Punctuation,
    "name": token.Name,
    "field": token.Name.Attribute,
    "label": token.Name.Label,
    "definition": token.Name.Function,
    "type": token.Name.Class,
    "unit": token.Name.Constant,
    "function": token.Name.Builtin,
    "semiring": token.Name.Builtin,
    "map": token.Name.Builtin,
    "solver": token.Name.Builtin,
    "error": token.Error,
}


class ScsplLexer(Lexer):
    """Soft constraint models. A word is a keyword only where the language takes it for one."""

    name = "scspl"
    aliases = ["scspl", "scsp"]  # noqa: RUF012
    filenames = ["*.scsp"]  # noqa: RUF012
    mimetypes = ["text/x-scsp"]  # noqa: RUF012

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, token._TokenType, str]]:
        for offset, role, token_text in RoleScanner().scan(text):
            yield offset, _TOKENS[role], token_text
