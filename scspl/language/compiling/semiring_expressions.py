"""Compiles semirings: built-in ones, plug-ins, and blocks with `levels`, `plus` and `times`."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from scspl import semirings
from scspl.base import limits, plugins
from scspl.base.errors import ScsplError
from scspl.base.numbers import is_number
from scspl.base.values import Set, Value, mention
from scspl.core import Variable
from scspl.core.constraint import grid
from scspl.core.expressions import arrays, kinds
from scspl.core.expressions.formula import with_bindings
from scspl.core.expressions.terms import Term, is_constant, level_operand, post_order, variables_of
from scspl.language.compiling.checker import Checker
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.scope import UNITS
from scspl.language.parsing import syntax
from scspl.semirings import Level, Semiring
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
    "boolean": semirings.BOOLEAN, "fuzzy": semirings.FUZZY, "utility": semirings.UTILITY,
    "probabilistic": semirings.PROBABILISTIC, "bottleneck": semirings.BOTTLENECK,
}  # fmt: skip

_FEW_LEVELS = 40
"""Up to this many levels, a block's function is simply called for each pair."""


def as_call(evaluator: Evaluator, node: syntax.Expression, what: str) -> syntax.Call:
    """The node as a call. A bare name is a call with no arguments."""
    if isinstance(node, syntax.Name):
        return syntax.Call(node.start, node.end, node)
    if not isinstance(node, syntax.Call):
        raise evaluator.scope.error(node, "wrong-kind", f"{what} is needed here")
    return node


def argument(evaluator: Evaluator, node: syntax.Expression, symbols: bool = False) -> Value:
    """Check the names in a constant argument, and evaluate it."""
    checker = Checker(evaluator.scope)
    checker.members([node], frozenset(), symbols)
    checker.finish()
    return evaluator.constant(node, {}, "this argument")


def semiring_of(evaluator: Evaluator, node: syntax.Expression) -> Semiring:
    """The semiring that an expression denotes. Its laws are checked only when it is used."""
    try:
        if isinstance(node, syntax.Lattice):
            return lattice([[_level(evaluator, item) for item in chain] for chain in node.chains])
        return _from_call(evaluator, as_call(evaluator, node, "a semiring"))
    except ScsplError as error:
        raise evaluator.scope.locate(error, node) from None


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


def _from_call(evaluator: Evaluator, call: syntax.Call) -> Semiring:
    name, nodes = call.name.text, call.arguments
    keywords = {word.text: value for word, value in call.keywords}
    bare = not nodes and not keywords
    if bare and (defined := evaluator.scope.find(call.name, "semiring")):
        semiring: Semiring = defined.value
        return semiring
    if name not in FORMS:
        return _plug_in(evaluator, call)
    if bare and name in _PLAIN:
        return _PLAIN[name]
    if name == "weighted" and not nodes and set(keywords) <= {"cap"}:
        cap = kinds.number(argument(evaluator, keywords["cap"])) if keywords else None
        return semirings.Additive(cap=cap)
    if name in ("product", "lex") and len(nodes) + len(call.keywords) > 1:
        return _composite(evaluator, call)
    match name, None if keywords else len(nodes):
        case "fuzzy", 2:
            low, high = (kinds.number(argument(evaluator, node)) for node in nodes)
            if low >= high:
                lowest, highest = mention(low), mention(high)
                message = f"the lowest level, {lowest}, must be below the highest, {highest}"
                raise ScsplError("bad-semiring", message)
            return semirings.MaxMin(low, high)
        case "bipolar", 0 | 1:
            return bipolar(semiring_of(evaluator, nodes[0]) if nodes else semirings.UTILITY)
        case "integer", 1:
            return semiring_of(evaluator, nodes[0]).on_integers()
        case "leximin", 1:
            return semirings.Leximin(semiring_of(evaluator, nodes[0]))
        case "subsets", 1:
            return semirings.Subsets(_members(argument(evaluator, nodes[0], symbols=True)))
        case "chain", 1:
            return semirings.Chain(_members(argument(evaluator, nodes[0], symbols=True)))
        case "chain", int(count) if count > 1:
            return semirings.Chain(_level(evaluator, node) for node in nodes)
    message = f"`{name}` does not take these arguments"
    raise ScsplError("bad-semiring", message, f"write `{FORMS[name]}`")


def _composite(evaluator: Evaluator, call: syntax.Call) -> Semiring:
    """`product` or `lex`. Any factor may have a name, and the factors keep their written order."""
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
    composite = semirings.Product if call.name.text == "product" else semirings.Lex
    return composite(*factors, names=names)


def _plug_in(evaluator: Evaluator, call: syntax.Call) -> Semiring:
    """A plug-in's semiring. Its entry point is a semiring, or a function that returns one."""
    name, scope = call.name.text, evaluator.scope
    if (found := plugins.load_plugin(GROUP, name)) is None:
        known = [*FORMS, *scope.of_kind("semiring"), *plugins.plugin_names(GROUP)]
        raise scope.unknown(call.name, "semiring", known)
    arguments = [argument(evaluator, node, symbols=True) for node in call.arguments]
    keywords = {word.text: argument(evaluator, node, symbols=True) for word, node in call.keywords}
    if not isinstance(found, Semiring) or arguments or keywords:
        try:
            found = found(*arguments, **keywords)
        except (TypeError, ValueError) as error:
            message = f"`{name}` does not take these arguments: {error}"
            raise ScsplError("bad-semiring", message) from None
    if not isinstance(found, Semiring):
        raise ScsplError("bad-plugin", f"the plug-in `{name}` is not a `scspl.semirings.Semiring`")
    return found


def block_functions(
    evaluator: Evaluator,
    owner: syntax.SemiringBlock | syntax.AbstractionStatement,
    arities: dict[str, int],
    optional: str = "",
) -> dict[str, syntax.Function]:
    """The functions of a block by name, with their names and arguments checked."""
    scope, checker = evaluator.scope, Checker(evaluator.scope)
    code = "bad-semiring" if isinstance(owner, syntax.SemiringBlock) else "bad-abstraction"
    wanted = " and ".join(f"`{name}({', '.join('ab'[:n])})`" for name, n in arities.items())
    found: dict[str, syntax.Function] = {}
    for function in owner.functions:
        name = function.name.text
        if arities.get(name) != len(function.parameters) or name in found:
            raise scope.error(function.name, code, f"this block must define {wanted}, each once")
        checker.function(function)
        found[name] = function
    checker.finish()
    for name in arities:
        if name not in found and name != optional:
            raise scope.error(owner.name, code, f"`{name}` is not defined", f"define {wanted}")
    return found


def as_callable(
    evaluator: Evaluator, function: syntax.Function, semiring: Semiring | None
) -> Callable[..., Value]:
    """A block's function as a Python function on levels of `semiring`. That semiring also gives
    `forbidden` and `neutral` their meaning."""

    def call(*levels: Level) -> Value:
        outer, evaluator.semiring = evaluator.semiring, semiring
        values = list(map(semiring.value if semiring else level_operand, levels))
        try:
            result = evaluator.invoke(function, values)
        except ScsplError as error:
            pairs = zip(function.parameters, values, strict=True)
            raise with_bindings(error, {name.text: value for name, value in pairs}) from None
        finally:
            evaluator.semiring = outer
        if not is_constant(result):
            raise evaluator.scope.not_constant(function.body, "this function")
        return result

    return call


def _block_operation(
    evaluator: Evaluator, function: syntax.Function, levels: Sequence[Value]
) -> Operation:
    """A block's `plus` or `times`. With many levels it is tabulated on arrays, as a formula of two
    variables. If that gives any error, it is called pair by pair, which reports the error."""
    call = as_callable(evaluator, function, None)
    domain = Set(levels)
    if not _FEW_LEVELS < len(levels) == domain.size <= limits.get("levels"):
        return call
    scope = [Variable(name.text, domain) for name in function.parameters]
    outer, evaluator.semiring = evaluator.semiring, None
    try:
        leaves = [evaluator.factory.term("variable", [v], function.body) for v in scope]
        term = evaluator.invoke(function, leaves)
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


def semiring_from_block(evaluator: Evaluator, node: syntax.SemiringBlock) -> Semiring:
    if len(node.levels) != 1:
        message = "a semiring's block needs exactly one `levels` line"
        raise evaluator.scope.error(node.name, "bad-semiring", message, "write `levels 0..5;`")
    try:
        levels = _members(argument(evaluator, node.levels[0], symbols=True))
        evaluator.scope.declare_symbols(levels, node.levels[0])
        functions = block_functions(evaluator, node, {"plus": 2, "times": 2})
        plus, times = (_block_operation(evaluator, functions[n], levels) for n in ("plus", "times"))
        return semirings.FiniteSemiring(node.name.text, levels, plus, times)
    except ScsplError as error:
        raise evaluator.scope.locate(error, node.levels[0]) from None
