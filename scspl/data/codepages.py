"""Decodes a data file, and notices text that is in another code page than it was taken for."""

import re
from collections.abc import Iterator

from scspl.base.errors import Diagnostic, warning
from scspl.base.text import Source, decode_as, encoding_of

_HINT = 'save it as UTF-8, or name its encoding: `encoding = "cp1251"`, "cp1250", "cp932", "gbk"…'
_WESTERN = (
    "àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúñü", "áàâãçéêíóôõúü", "àèéìíòóù", "æøåéóèô", "åäöéšžõü",
    "áéíóúýðþæö", "àçèéíïòóúü",
)  # fmt: skip
_CENTRAL = ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ")
"""The accented letters of each language that cp1252 serves, and of each that cp1250 does."""
_WORD = r"(?<![A-Za-z])[A-Za-z]*[\x80-\x9f\xa1-\uffff][A-Za-z\x80-\x9f\xa1-\uffff]*"
_TELLING = (
    r"[A-Za-z][³¹¿¾º].|[£¥¯¼ª][a-zó]|[a-z]{3}[³¹¿¾]|^È[a-z]|è[aeiou]|ì[a-z]|ñ(?![aeiouáéíóú])"
    r"|iæ$|^Œ[lmnrw]|œ[cæ]|õs$"
)
"""How ł, ą, ż, č, ě, ń, ć, ś, ř and their like come out, where a Western word seldom has that."""


def decoded(data: bytes, name: str, encoding: str | None) -> tuple[str, list[Diagnostic]]:
    """The text, not yet cleaned, and a warning if its encoding is in doubt."""
    chosen = encoding or encoding_of(data)
    text = decode_as(chosen, data, name, _HINT)
    if encoding or chosen != "cp1252":
        return text, []
    return text, list(_doubts(Source(name, re.sub("\r\n?", "\n", text[:1_000_000]))))


def unfenced(text: str) -> str:
    """Without the code fence that comes with text copied from a page. Lines keep their numbers."""
    fenced = re.fullmatch(r"```\w*(\n.*\n)```\s*", text, re.DOTALL)
    return fenced[1] if fenced else text


def _doubts(source: Source) -> Iterator[Diagnostic]:
    for match in re.finditer(_WORD, source.text):
        word, hint = match[0], _HINT
        message = f"this file is not UTF-8 and is read as cp1252, but `{word}` does not look so"
        if other := _likelier(word):
            message += f": in {other} it is `{_read_as(other, word)}`"
            hint = f'name its encoding, as in `encoding = "{other}"`, or save it as UTF-8'
        elif not re.search(r"[^\0-\x7f]{4}", word):
            continue
        yield warning("encoding", message, hint, source.place(*match.span()))
        return


def _read_as(encoding: str, word: str) -> str:
    return word.encode("cp1252").decode(encoding, "replace")


def _likelier(word: str) -> str | None:
    russian = _read_as("cp1251", word)
    if re.fullmatch("[А-яЁЄІЇ][а-яёєії]{2,}|[А-ЯЁЄІЇ]{3,}", russian):
        return "cp1251"
    central = _read_as("cp1250", word)
    if central == word or not _fits(central, _CENTRAL):
        return None
    return "cp1250" if re.search(_TELLING, word) or not _fits(word, _WESTERN, True) else None


def _fits(word: str, alphabets: tuple[str, ...], letters_only: bool = False) -> bool:
    odd = {c for c in word.lower() if not c.isascii() and (c.isalpha() or not letters_only)}
    return any(odd <= set(letters) for letters in alphabets)
