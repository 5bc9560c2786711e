"""Compiles abstractions (Galois connections) between semirings: built-in maps, and blocks that
define the abstraction function `alpha` and the concretisation function `gamma`."""

import copy
from collections.abc import Callable, Iterator
from functools import partial

from scspl.abstraction import Abstraction, maps
from scspl.base.errors import ScsplError
from scspl.base.values import List, Map, Set
from scspl.core.expressions.formula import with_bindings
from scspl.language.compiling import semiring_expressions
from scspl.language.compiling.evaluator import Evaluator
from scspl.language.compiling.semiring_expressions import argument, block_functions, semiring_of
from scspl.language.parsing import syntax
from scspl.semirings import Level, Semiring

MAPS = {
    "threshold": "threshold(0.5)",
    "support": "support",
    "identity": "identity",
    "scale": "scale(100)",
    "round": "round",
    "grid": "grid(10)",
    "join": "join",
    "component": "component(1)",
    "worst": "worst",
    "compose": "compose(first, second)",
}
"""The built-in maps, and how each is written."""


def declared(
    evaluator: Evaluator, node: syntax.AbstractionStatement, model: Callable[[], Semiring]
) -> Abstraction:
    """Compile an `abstraction` statement. `model` gives the default source semiring."""
    source, target = None, None
    if node.signature:
        source, target = (_valid_semiring(evaluator, part) for part in node.signature)
    if node.map is None:
        assert source is not None and target is not None
        return _from_block(evaluator, node, source, target)
    found = abstraction_of(evaluator, node.map, (lambda: source) if source else model, target)
    if node.signature and (found.source, found.target) != (source, target):
        message = f"`{found.name}` maps from `{found.source.name}` to `{found.target.name}`"
        hint = "correct the signature, or leave it out"
        raise evaluator.scope.error(node.map, "bad-abstraction", message, hint)
    found = copy.copy(found)
    found.name = node.name.text
    return found


def _valid_semiring(evaluator: Evaluator, node: syntax.Expression) -> Semiring:
    semiring = semiring_of(evaluator, node)
    evaluator.scope.call_at(node, semiring.require_valid)
    return semiring


def abstraction_of(
    evaluator: Evaluator,
    node: syntax.Expression,
    source: Callable[[], Semiring],
    target: Semiring | None = None,
) -> Abstraction:
    """The abstraction that an expression names. `source` is called only if the map needs it."""
    call, scope = semiring_expressions.as_call(evaluator, node, "an abstraction"), evaluator.scope
    name, nodes = call.name.text, call.arguments
    if not nodes and (defined := scope.find(call.name, "abstraction")):
        found: Abstraction = defined.value
        return found
    if name not in MAPS:
        raise scope.unknown(call.name, "abstraction", [*scope.of_kind("abstraction"), *MAPS])
    try:
        match name, None if call.keywords else len(nodes):
            case "compose", int(count) if count > 1:
                chain = [abstraction_of(evaluator, nodes[0], source)]
                for part in nodes[1:]:
                    last = target if part is nodes[-1] else None
                    chain.append(abstraction_of(evaluator, part, lambda: chain[-1].target, last))
                return maps.compose(*chain)
            case "threshold" | "scale" | "grid" | "component", 1:
                built: Abstraction = getattr(maps, name)(source(), argument(evaluator, nodes[0]))
                return built
            case "identity" | "join", 0:
                return (maps.identity if name == "identity" else maps.join)(source(), target)
            case "worst" | "support" | "round", 0:
                makers = {"worst": maps.worst, "support": maps.support, "round": maps.rounding}
                return makers[name](source())
        message = f"`{name}` does not take these arguments"
        raise ScsplError("bad-abstraction", message, f"write `{MAPS[name]}`")
    except ScsplError as error:
        raise evaluator.scope.locate(error, call) from None


def _from_block(
    evaluator: Evaluator, node: syntax.AbstractionStatement, source: Semiring, target: Semiring
) -> Abstraction:
    functions = block_functions(evaluator, node, {"alpha": 1, "gamma": 1}, optional="gamma")
    scope = evaluator.scope

    def between(
        function: syntax.Function, domain: Semiring, image: Semiring
    ) -> Callable[[Level], Level]:
        call = semiring_expressions.as_callable(evaluator, function, domain)

        def mapped(level: Level) -> Level:
            value = call(level)
            try:
                return image.level(value, bound=True)
            except ScsplError as error:
                case = f"{function.parameters[0].text} = {domain.brief(level)}"
                raise with_bindings(scope.locate(error, function.body), {}, case) from None

        return mapped

    alpha = between(functions["alpha"], source, target)
    gamma = between(functions["gamma"], target, source) if "gamma" in functions else None
    # The laws are tested near the constants of the functions, where they most often fail.
    landmarks = [value for f in functions.values() for value in _constants(evaluator, f, set())]
    build = partial(Abstraction, landmarks=landmarks[:200])
    return scope.call_at(node.name, build, node.name.text, source, target, alpha, gamma)


def _constants(evaluator: Evaluator, node: object, seen: set[str]) -> Iterator[object]:
    """The constants in a function, and in the parameters and functions that it uses."""
    if isinstance(node, syntax.Constant):
        yield node.value
    elif isinstance(node, syntax.Name):
        found = evaluator.scope.find(node, "parameter", "function")
        if found and node.text not in seen:
            seen.add(node.text)
            value = found.value
            if found.kind == "function":
                yield from _constants(evaluator, value.body, seen)
            elif isinstance(value, Map):
                yield from value.values()[:50]
            else:
                yield from value.items[:50] if isinstance(value, List | Set) else [value]
    elif isinstance(node, tuple):
        if isinstance(node, syntax.Series) and set(map(type, node.operands)) == {syntax.Constant}:
            yield evaluator.guarded(node, {})
        for part in node:
            yield from _constants(evaluator, part, seen)
