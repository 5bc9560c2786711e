"""Reads toulbar2's global cost functions, which a file gives by a keyword and parameters."""

from importlib import import_module

from scspl.base.errors import ScsplError, did_you_mean
from scspl.formats.functions.call import FunctionCall, PendingConstraint
from scspl.formats.tokens import shown

_FAMILIES = {
    "arithmetic.excess": ">= > <= < =",
    "arithmetic.disjunction": "disj",
    "arithmetic.special_disjunction": "sdisj",
    "totals.knapsack": "knapsack knapsackp knapsackv knapsackc",
    "totals.clique": "clique",
    "totals.soft_sum": "wsum wvarsum",
    "totals.among": "samong samongdp wamong",
    "totals.variable_among": "wvaramong",
    "totals.diverse": "wdiverse whdiverse wtdiverse",
    "cardinality.all_different": "alldiff",
    "cardinality.soft_all_different": "salldiff salldiffdp salldiffkp",
    "cardinality.value_by_value": "walldiff walldifferent wgcc sgccdp sgcckp",
    "cardinality.cardinality": "gcc",
    "cardinality.same": "wsame wsamegcc",
    "cardinality.soft_same": "ssame",
    "formulas.soft_cardinality": "sgcc",
    "formulas.overlap": "woverlap",
    "formulas.maximum": "max smaxdp",
    "formulas.tree": "MST smstdp",
    "languages.soft_regular": "sregular sregulardp",
    "languages.weighted_regular": "wregular",
    "languages.grammar": "sgrammar sgrammardp",
    "formulas.bounded_problem": "wcsp cfnconstraint",
}
"""The keywords that each reader function handles. The functions are named by strings, so that
their modules are imported only when needed."""
KEYWORDS = {keyword: reader for reader, listed in _FAMILIES.items() for keyword in listed.split()}


def read_function(call: FunctionCall) -> list[PendingConstraint]:
    """Read the parameters that follow the keyword, and return equivalent constraints."""
    if call.keyword not in KEYWORDS:
        raise ScsplError(
            "unsupported-function",
            f"the global cost function {shown(call.keyword)} is not supported",
            did_you_mean(call.keyword, KEYWORDS) or "write it as a table",
            call.tokens.place(),
        )
    if not call.scope:
        raise call.error(f"`{call.keyword}` needs variables, and this scope has none")
    module, name = KEYWORDS[call.keyword].split(".")
    read = getattr(import_module(f"{__name__}.{module}"), name)
    call.tokens.tag("params")
    call.tokens.open("the parameters")
    constraints: list[PendingConstraint] = read(call)
    call.tokens.close("the parameters")
    return constraints
