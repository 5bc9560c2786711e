"""Recognises the label of a row or a column that may be a total."""

import re
from collections.abc import Callable
from typing import Literal, TypeAlias

Label: TypeAlias = Literal["total", "perhaps", "unlikely", "statistic"]
"""How likely a label is to mark a total. `perhaps` is for words with other uses, such as `All`.
`unlikely` is probably a name, such as `Total Care`. `statistic` is `Average`, `Max` or the like."""

_WORD = (
    r"(?:(?:grand|sub|sous|row|column|overall|zwischen)[ -]?)?"
    r"(?:totals?|totales?|totaal|totalt|gesamt\w*|insgesamt|summe|summa|sums?|σ|∑"
    r"|tot\.|toplam|genel toplam|yhteensä|i alt|łącznie|итого|всего|razem|celkem|összesen"
    r"|合計|合计|总计|小計|小计|합계)"
)
_TOTAL = re.compile(rf"{_WORD}(\W.*)?|(.+?)\W+(?:sub-?)?totals?\W*", re.IGNORECASE | re.DOTALL)
_QUANTITY = re.compile(
    r"(amount|budget|capacity|cost|count|demand|expense|hour|point|price|profit|qty|quantity|result"
    r"|revenue|sale|score|shift|staff|sum|supply|time|unit|value|weight|day|week|month|year"
    r"|g[ée]n[ée]rale?|geral|of|for|all|per)s?\b",
    re.IGNORECASE,
)
_ALSO_NAMES = frozenset({"suma", "soma", "somme", "som", "all", "overall"})
_STATISTICS = frozenset({"average", "avg", "mean", "median", "min", "max", "minimum", "maximum"})


def label_of(cell: str, is_heading: Callable[[str], bool]) -> Label | None:
    """Classify a label. `is_heading` tells if a word names a column or a group: `Total North`."""
    if len(cell) > 60 or cell.isdigit():
        return None
    if match := _TOTAL.fullmatch(cell):
        rest = (match[1] or "").strip(" :-")
        plain = not rest[:1].isalpha() or not rest[1:2].isalpha()
        if plain or _QUANTITY.match(rest) or cell.lower().startswith(("sub", "grand")):
            return "total"
        return "total" if is_heading(rest) else "unlikely"
    word = cell.lower().rstrip(": ")
    if "total" in word and _TOTAL.fullmatch(re.sub("_|(?<=[a-z])(?=[A-Z])", " ", cell)):
        return "perhaps"
    if word.startswith("all "):
        return "unlikely"
    return "perhaps" if word in _ALSO_NAMES else "statistic" if word in _STATISTICS else None
