"""Semirings as the language writes them."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from scspl.base import limits
from scspl.base.errors import ScsplError
from scspl.base.numbers import is_number
from scspl.base.plugins import load_plugin, plugin_names
from scspl.base.values import Set, Value, mention
from scspl.core import Variable
from scspl.core.constraint import grid
from scspl.core.expressions import arrays, kinds
from scspl.core.expressions.formula import when
from scspl.core.expressions.terms import (
    Term,
    is_constant,
    level_operand,
    post_order,
    variables_of,
)
from scspl.language.compiling.checker import Checker
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.scope import UNITS
from scspl.language.parsing import syntax
from scspl.semirings import (
    BOOLEAN,
    BOTTLENECK,
    FUZZY,
    PROBABILISTIC,
    UTILITY,
    Additive,
    Chain,
    FiniteSemiring,
    Level,
    Lex,
    Leximin,
    MaxMin,
    Product,
    Semiring,
    Subsets,
)
from scspl.semirings.finite import Operation, lattice
from scspl.semirings.names import named_criteria
from scspl.semirings.numeric import bipolar

GROUP = "scspl.semirings"

FORMS = {
    "boolean": "boolean",
    "fuzzy": "fuzzy` or `fuzzy(lo, hi)",
    "probabilistic": "probabilistic",
    "weighted": "weighted` or `weighted(cap = k)",
    "bottleneck": "bottleneck",
    "utility": "utility",
    "bipolar": "bipolar` or `bipolar(weighted)",
    "integer": "integer(weighted)",
    "subsets": "subsets({a, b, c})",
    "chain": "chain(bad, fair, good)",
    "product": "product(weighted, fuzzy)` or `product(price = weighted, comfort = fuzzy)",
    "lex": "lex(weighted, fuzzy)",
    "leximin": "leximin(fuzzy)",
}
"""The built-in semirings, and how each is written."""

_PLAIN = {
    "boolean": BOOLEAN, "fuzzy": FUZZY, "probabilistic": PROBABILISTIC,
    "bottleneck": BOTTLENECK, "utility": UTILITY,
}  # fmt: skip

_FEW_LEVELS = 40
"""With no more, calling a function for each pair of levels takes only a moment."""


def as_call(evaluator: Evaluator, node: syntax.Expression, what: str) -> syntax.Call:
    if isinstance(node, syntax.Name):
        return syntax.Call(node.start, node.end, node)
    if not isinstance(node, syntax.Call):
        raise evaluator.scope.error(node, "wrong-kind", f"{what} is needed here")
    return node


def argument(evaluator: Evaluator, node: syntax.Expression, symbols: bool = False) -> Value:
    """A constant whose names have not been checked yet."""
    checker = Checker(evaluator.scope)
    checker.members([node], frozenset(), symbols)
    checker.finish()
    return evaluator.constant(node, {}, "this argument")


def semiring_of(evaluator: Evaluator, node: syntax.Expression) -> Semiring:
    """It may break a law: that is an error only once it is chosen or mapped."""
    try:
        if isinstance(node, syntax.Lattice):
            return lattice([[_level(evaluator, item) for item in chain] for chain in node.chains])
        return _named(evaluator, as_call(evaluator, node, "a semiring"))
    except ScsplError as error:
        raise evaluator.placed(error, node) from None


def _level(evaluator: Evaluator, node: syntax.Expression) -> Value:
    return _scalar(argument(evaluator, node, symbols=True))


def _scalar(value: Value) -> Value:
    if not isinstance(value, bool | str | tuple) and not is_number(value):
        raise kinds.wrong_kind(value, "a number, a symbol or a tuple")
    return value


def _members(collection: Value) -> list[Value]:
    if isinstance(collection, Set):
        limits.check("domain", collection.size, "this semiring")
    return [_scalar(item) for item in kinds.elements(collection)]


def _named(evaluator: Evaluator, call: syntax.Call) -> Semiring:
    name, nodes = call.name.text, call.arguments
    keywords = {word.text: value for word, value in call.keywords}
    bare = not nodes and not keywords
    if bare and (own := evaluator.scope.find(call.name, "semiring")):
        semiring: Semiring = own.value
        return semiring
    if name not in FORMS:
        return _plug_in(evaluator, call)
    if bare and name in _PLAIN:
        return _PLAIN[name]
    if name == "weighted" and not nodes and set(keywords) <= {"cap"}:
        return Additive(
            cap=kinds.number(argument(evaluator, keywords["cap"])) if keywords else None
        )
    if name in ("product", "lex") and len(nodes) + len(call.keywords) > 1:
        return _composite(evaluator, call)
    match name, len(nodes) if not keywords else -1:
        case "fuzzy", 2:
            low, high = (kinds.number(argument(evaluator, node)) for node in nodes)
            if low >= high:
                message = (
                    f"the lowest level, {mention(low)}, must be below the highest, {mention(high)}"
                )
                raise ScsplError("bad-semiring", message)
            return MaxMin(low, high)
        case "bipolar", 0 | 1:
            return bipolar(semiring_of(evaluator, nodes[0]) if nodes else UTILITY)
        case "integer", 1:
            return semiring_of(evaluator, nodes[0]).whole()
        case "leximin", 1:
            return Leximin(semiring_of(evaluator, nodes[0]))
        case "subsets", 1:
            return Subsets(_members(argument(evaluator, nodes[0], symbols=True)))
        case "chain", 1:
            return Chain(_members(argument(evaluator, nodes[0], symbols=True)))
        case "chain", count if count > 1:
            return Chain(_level(evaluator, node) for node in nodes)
    raise ScsplError(
        "bad-semiring", f"`{name}` does not take these arguments", f"write `{FORMS[name]}`"
    )


def _composite(evaluator: Evaluator, call: syntax.Call) -> Semiring:
    """Any of the factors may have a name. They keep the order in which they are written."""
    written: list[tuple[syntax.Name | None, syntax.Expression]] = [*call.keywords]
    written += [(None, node) for node in call.arguments]
    written.sort(key=lambda pair: pair[1].start)
    factors, taken = [], set[str]()
    for word, node in written:
        if word and word.text in UNITS:
            message = f"`{word.text}` is a level, and cannot name a criterion"
            raise evaluator.scope.error(word, "duplicate-name", message, "choose another name")
        factors.append(semiring_of(evaluator, node))
        inner = [(name, node) for name in named_criteria(factors[-1])]
        for name, place in [(word.text, word), *inner] if word else inner:
            if name in taken:
                message = f"two criteria are named `{name}`"
                raise evaluator.scope.error(place, "duplicate-name", message, "rename one of them")
            taken.add(name)
    names = [word.text if word else None for word, _ in written]
    return (Product if call.name.text == "product" else Lex)(*factors, names=names)


def _plug_in(evaluator: Evaluator, call: syntax.Call) -> Semiring:
    """An entry point is a semiring, or a function from the arguments to one."""
    name, scope = call.name.text, evaluator.scope
    if (found := load_plugin(GROUP, name)) is None:
        own = [n for n, declared in scope.names.items() if declared.kind == "semiring"]
        raise scope.unknown(call.name, "semiring", [*FORMS, *own, *plugin_names(GROUP)])
    arguments = [argument(evaluator, node, symbols=True) for node in call.arguments]
    keywords = {word.text: argument(evaluator, node, symbols=True) for word, node in call.keywords}
    if not isinstance(found, Semiring) or arguments or keywords:
        try:
            found = found(*arguments, **keywords)
        except (TypeError, ValueError) as error:
            raise ScsplError(
                "bad-semiring", f"`{name}` does not take these arguments: {error}"
            ) from None
    if not isinstance(found, Semiring):
        raise ScsplError("bad-plugin", f"the plug-in `{name}` is not a `scspl.semirings.Semiring`")
    return found


def block_functions(
    evaluator: Evaluator,
    owner: syntax.OwnSemiring | syntax.AbstractionStatement,
    arities: dict[str, int],
    optional: str = "",
) -> dict[str, syntax.Function]:
    """The functions of a block by name, with their names and arguments checked."""
    scope, checker = evaluator.scope, Checker(evaluator.scope)
    code = "bad-semiring" if isinstance(owner, syntax.OwnSemiring) else "bad-abstraction"
    wanted = " and ".join(f"`{name}({', '.join('ab'[:n])})`" for name, n in arities.items())
    found: dict[str, syntax.Function] = {}
    for function in owner.functions:
        name = function.name.text
        if arities.get(name) != len(function.parameters) or name in found:
            raise scope.error(function.name, code, f"this block defines {wanted}, each once")
        checker.function(function)
        found[name] = function
    checker.finish()
    for name in arities:
        if name not in found and name != optional:
            raise scope.error(owner.name, code, f"`{name}` is not defined", f"define {wanted}")
    return found


def as_callable(
    evaluator: Evaluator, function: syntax.Function, ambient: Semiring | None
) -> Callable[..., Value]:
    """A block's function on levels of `ambient`, which also gives `forbidden` its meaning."""

    def call(*levels: Level) -> Value:
        outer, evaluator.semiring = evaluator.semiring, ambient
        values = (
            [ambient.value(level) for level in levels]
            if ambient
            else list(map(level_operand, levels))
        )
        try:
            result = evaluator.invoke(function, values)
        except ScsplError as error:
            pairs = zip(function.parameters, values, strict=True)
            raise when(
                error, ", ".join(f"{name.text} = {mention(v)}" for name, v in pairs)
            ) from None
        finally:
            evaluator.semiring = outer
        if not is_constant(result):
            raise evaluator.scope.error(
                function.body, "not-constant", "this cannot depend on a variable"
            )
        return result

    return call


def _operation(
    evaluator: Evaluator, function: syntax.Function, levels: Sequence[Value]
) -> Operation:
    """With many levels, the function is evaluated for all pairs at once, as a formula on two
    variables. If that meets any mistake, the calls pair by pair report it."""
    call = as_callable(evaluator, function, None)
    domain = Set(levels)
    if not _FEW_LEVELS < len(levels) == domain.size <= limits.get("levels"):
        return call
    scope = [Variable(name.text, domain) for name in function.parameters]
    outer, evaluator.semiring = evaluator.semiring, None
    try:
        term = evaluator.invoke(
            function, [evaluator.factory.term("variable", [v], function.body) for v in scope]
        )
    except ScsplError:
        return call
    finally:
        evaluator.semiring = outer
    if type(term) is not Term or not set(variables_of(term)) <= set(scope):
        return call
    columns = dict(zip(scope, grid([np.arange(domain.size)] * 2), strict=True))
    palette, codes = arrays.evaluate(post_order(term), columns, None)
    used, codes = np.unique(np.broadcast_to(codes, [domain.size] * 2), return_inverse=True)
    values = [palette[code] for code in used.tolist()]
    plain = all(isinstance(value, int | Fraction | str) and value in domain for value in values)
    return (values, codes.reshape(domain.size, -1)) if plain else call


def own_semiring(evaluator: Evaluator, node: syntax.OwnSemiring) -> Semiring:
    if len(node.levels) != 1:
        message = "a semiring's block has one `levels` line"
        raise evaluator.scope.error(node.name, "bad-semiring", message, "write `levels 0..5;`")
    try:
        levels = _members(argument(evaluator, node.levels[0], symbols=True))
        evaluator.scope.adopt(levels, node.levels[0])
        functions = block_functions(evaluator, node, {"plus": 2, "times": 2})
        plus, times = (_operation(evaluator, functions[name], levels) for name in ("plus", "times"))
        return FiniteSemiring(node.name.text, levels, plus, times)
    except ScsplError as error:
        raise evaluator.placed(error, node.levels[0]) from None
