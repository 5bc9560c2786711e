"""Decodes a data file, and notices text that is in another code page than it was taken for."""

import re
from collections.abc import Iterator

from scspl.base.errors import Diagnostic, warning
from scspl.base.text import Source, decode_as, encoding_of

_HINT = 'name its encoding, as in `encoding = "cp1250"` or `"cp1251"`, or save it as UTF-8'
_WESTERN = (
    "àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúñü", "áàâãçéêíóôõúü", "àèéìíòóù", "æøåéóèô", "åäöéšžõü",
    "áéíóúýðþæö", "àçèéíïòóúü",
)  # fmt: skip
"""The accented letters of each language that Windows-1252 serves."""
_WORD = r"[A-Za-z]*[\x80-\x9f\xa1-\uffff][A-Za-z\x80-\x9f\xa1-\uffff]*"
_CENTRAL = (
    r"[a-z][³¹¿¾][a-z]|[£¥¯¼][a-zó]|[a-z]{3}[³¹¿¾]|\bÈ[a-z]|[^aeiou]?è[aeiou]|ì[a-zø]|ñ(?![aeiouáéíóú])"
    r"|iæ\b|\bŒ[lmnrw]|œ[cæln]|[a-z]ø[ei]j"
)
"""How ł, ą, ż, č, ě, ń, ć, ś and their like come out, where no Western language has the result."""


def decoded(data: bytes, name: str, encoding: str | None) -> tuple[str, list[Diagnostic]]:
    """The text, not yet cleaned, and a warning if its encoding is in doubt."""
    chosen = encoding or encoding_of(data)
    text = decode_as(chosen, data, name, _HINT)
    if encoding or chosen != "cp1252":
        return text, []
    return text, list(_doubts(Source(name, re.sub("\r\n?", "\n", text[:1_000_000]))))


def _doubts(source: Source) -> Iterator[Diagnostic]:
    for match in re.finditer(rf"(?<![A-Za-z]){_WORD}", source.text):
        if other := _likelier(word := match[0]):
            meant = word.encode("cp1252").decode(other, "replace")
            yield warning(
                "encoding",
                f"this file is not UTF-8 and is read as cp1252, but `{word}` looks like "
                f"another encoding: in {other} it is `{meant}`",
                f'name the right one, as in `encoding = "{other}"`, or save the file as UTF-8',
                source.place(*match.span()),
            )
            return


def _likelier(word: str) -> str | None:
    if re.search("[À-ÿ]{4}|^[À-ÿ]{3}$|[^\0-\x7f]{4}", word):
        return "cp1251"
    accented = {letter for letter in word.lower() if letter.isalpha() and not letter.isascii()}
    mixed = len(accented) > 1 and not any(accented <= set(letters) for letters in _WESTERN)
    return "cp1250" if mixed or re.search(_CENTRAL, word) else None
