"""Formats a model. Only the white space between tokens and comments ever changes."""

import codecs
from collections import Counter
from collections.abc import Iterator, Sequence

from scspl.base.errors import Place, ScsplError
from scspl.base.text import Source, clean, decode, encoding_of
from scspl.language.formatting import layout, spacing
from scspl.language.parsing.lexer import Token
from scspl.language.parsing.offsets import Offsets
from scspl.language.parsing.parser import parse

_BYTE_ORDER_MARK, _END_OF_FILE = "\ufeff", "\x1a"


def format_text(written: str, name: str = "<text>") -> str:
    """The formatted text, with the original's kind of line end. Raises any syntax errors."""
    offsets = Offsets(written)
    tokens = _tokens(Source(name, offsets.text))
    ends = Counter(end for end in spacing.LINE_END.findall(written) if end.isascii())
    line_end = max(ends, key=ends.__getitem__, default="\n")
    first = _BYTE_ORDER_MARK if written.startswith(_BYTE_ORDER_MARK) else ""
    last = _END_OF_FILE if written.endswith(_END_OF_FILE) else ""
    lines = layout.lay_out(spacing.spaced_tokens(offsets, tokens))
    result = first + "".join(line + line_end for line in lines) + last
    if result != written and not _reads_as(Source(name, clean(result)), offsets.text, tokens):
        raise _unsafe(name)
    return result


def format_bytes(data: bytes, name: str) -> bytes:
    """As `format_text`, in the file's own encoding."""
    decode(data, name)  # Refuses what is not text.
    codec = encoding_of(data).removesuffix("-sig")
    if codec in ("utf-16", "utf-32"):
        # With the byte order named, the mark is read and written as a character.
        codec += "-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be"
    text = format_text(data.decode(codec), name)
    result = text.encode(codec)
    if decode(result, name) != clean(text):
        raise _unsafe(name)
    return result


def _tokens(source: Source) -> list[Token]:
    tokens: list[Token] = []
    if errors := parse(source, tokens).errors:
        raise ScsplError.of(errors)
    return tokens


def _reads_as(new: Source, text: str, tokens: Sequence[Token]) -> bool:
    """Whether the new text has the same tokens and comments, and so the same syntax tree."""
    try:
        return list(_content(new.text, _tokens(new))) == list(_content(text, tokens))
    except ScsplError:
        return False


def _content(text: str, tokens: Sequence[Token]) -> Iterator[str]:
    """Each token's type and text, with the comments in their places."""
    at = 0
    for token in (*tokens, Token(len(text), len(text), "", "")):
        if "#" in (gap := text[at : token.start]):
            yield from filter(None, map(str.strip, gap.split("\n")))
        yield token.type
        yield token.text
        at = token.end


def _unsafe(name: str) -> ScsplError:
    message = "formatting would change the meaning of the model, so nothing was changed"
    hint = "this is a bug in scspl: please report it"
    return ScsplError("internal", message, hint, Place(name))
