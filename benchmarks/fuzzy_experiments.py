"""The experiments of Bistarelli, Rossi and Pilan, "Abstracting soft constraints: some experimental
results on fuzzy CSPs": A1, A2 and A3 against branch and bound (C).

A1, A2 and A3 solve a series of α-cuts, which are problems with only hard constraints. As in the
paper, one solver is used both for the fuzzy problems and for their cuts: here, the plain
`branch_and_bound`. Each point is the mean of three problems with five values for each variable.
"""

import functools
import statistics
import sys
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from harness import DOCS, note, parser, publish, table
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import scspl
from scspl import generators

_SEEDS = range(3)
_DENSITIES = (0.1, 0.3, 0.5, 0.7, 0.9)
_SIZES = (15, 20, 25, 30, 35)
_TENTHS = [Fraction(k, 10) for k in range(1, 10)]
_CUTS = {"crisp": "plain", "start": Fraction(1, 2)}
_METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "A1": ("cuts", _CUTS | {"precision": Fraction(1, 10)}),
    "A2": ("cuts", _CUTS | {"precision": Fraction(1, 10), "at": "best"}),
    "A3": ("cuts", _CUTS | {"at": "best"}),
    "C": ("branch_and_bound", {"cutoff": Fraction(1, 100)}),
}


class Family(NamedTuple):
    n: int
    density: float
    tightness: float


@functools.cache
def _problems(family: Family) -> list[tuple[scspl.Problem, Fraction]]:
    """The family's problems, each with its optimum."""
    texts = (generators.fuzzy(family.n, 5, *family[1:], seed=seed) for seed in _SEEDS)
    problems = [scspl.loads(text).problem for text in texts]
    return [(problem, scspl.solve(problem).level or Fraction(0)) for problem in problems]


def _solvable(family: Family, cutoff: Fraction = Fraction(0)) -> int:
    """The number of the family's problems whose optimum is above the cutoff."""
    return sum(optimum > cutoff for _, optimum in _problems(family))


@functools.cache
def _seconds(family: Family, method: str, **changes: Fraction) -> float:
    solver, options = _METHODS[method]
    options, times = options | changes, []
    for problem, optimum in _problems(family):
        result = scspl.solve(problem, solver, **options)
        if optimum > options.get("cutoff", 0) and not (
            result.level and 0 <= optimum - result.level <= options.get("precision", 0)
        ):
            sys.exit(f"{method} on {family}: found {result.level}, but the optimum is {optimum}")
        times.append(result.stats["seconds"])
    return float(statistics.mean(times))


def _curve(axes: Axes, label: str, points: Iterable[tuple[float, int, float]]) -> None:
    """As in the paper, a point is hollow where none of its problems has a solution."""
    xs, solvable, ys = zip(*points, strict=True)
    (line,) = axes.plot(xs, ys, label=label, linewidth=1.2)
    faces = [line.get_color() if count else "white" for count in solvable]
    axes.scatter(xs, ys, s=22, facecolors=faces, edgecolors=line.get_color(), zorder=3)


def _methods(axes: Axes, title: str, across: str, families: list[Family]) -> None:
    note(title)
    for method in _METHODS:
        points = ((getattr(f, across), _solvable(f), _seconds(f, method)) for f in families)
        _curve(axes, method, points)
    axes.set(title=title, xlabel="variables" if across == "n" else across)


def _first_cuts(axes: Axes, tightness: float) -> None:
    for density in (0.1, 0.3, 0.7):
        family = Family(25, density, tightness)
        points = (
            (float(c), _solvable(family), _seconds(family, "A1", start=c)) for c in _TENTHS[::2]
        )
        _curve(axes, f"density {density}", points)
    axes.set(title=f"A1, tightness {tightness}", xlabel="first cut")


def _cutoffs(axes: Axes, family: Family) -> None:
    points = ((float(c), _solvable(family, c), _seconds(family, "C", cutoff=c)) for c in _TENTHS)
    _curve(axes, "C", points)
    axes.axhline(_seconds(family, "A1"), color="grey", linewidth=1.2, label="A1")
    optimum = float(statistics.mean(optimum for _, optimum in _problems(family)))
    axes.axvline(optimum, color="grey", linewidth=1, linestyle=":", label="optimum")
    axes.set(title=f"density {family.density}, tightness {family.tightness}", xlabel="C's cutoff")


def _plot() -> Figure:
    figure = Figure(figsize=(10, 10.5), layout="constrained")
    rows = figure.subplots(4, 3, sharey="row")
    for at, tightness in enumerate((0.1, 0.3, 0.5)):
        by_density = [Family(25, density, tightness) for density in _DENSITIES]
        _methods(rows[0, at], f"25 variables, tightness {tightness}", "density", by_density)
        by_size = [Family(n, 0.5, tightness) for n in _SIZES]
        _methods(rows[1, at], f"density 0.5, tightness {tightness}", "n", by_size)
        _first_cuts(rows[2, at], (0.1, 0.3, 0.6)[at])
        _cutoffs(rows[3, at], Family(25, 0.3, (0.1, 0.2, 0.3)[at]))
    for axes in rows.flat:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
        axes.spines[["top", "right"]].set_visible(False)
        axes.title.set_fontsize(10)
    for first, _, last in rows:
        first.set_ylabel("seconds")
        last.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _claims() -> str:
    """A table of the paper's conclusions. Each is a ratio of times that is below 1 if it holds."""
    small = [Family(25, d, t) for d in _DENSITIES for t in (0.1, 0.3, 0.5)]
    some = [family for family in small if _solvable(family) == len(_SEEDS)]
    none = [family for family in small if not _solvable(family)]
    large = [f for n in _SIZES[3:] if _solvable(f := Family(n, 0.5, 0.1))]
    hard, easy = Family(25, 0.7, 0.6), Family(25, 0.3, 0.1)
    near = max(c for c in _TENTHS if c < min(optimum for _, optimum in _problems(easy)))

    def ratio(one: str, other: str, families: list[Family]) -> float:
        return statistics.geometric_mean(_seconds(f, one) / _seconds(f, other) for f in families)

    claims = {
        "A1 is faster than C on problems with solutions": ratio("A1", "C", some),
        "C is faster than A1 on problems without solutions": ratio("C", "A1", none),
        "C with a cutoff near the optimum is faster than A1": (
            _seconds(easy, "C", cutoff=near) / _seconds(easy, "A1")
        ),
        "On tight, dense problems a first cut of 0.1 is faster than a first cut of 0.9": (
            _seconds(hard, "A1", start=_TENTHS[0]) / _seconds(hard, "A1", start=_TENTHS[-1])
        ),
        "With 25 variables A1 is faster than A2": ratio("A1", "A2", some),
        "With 25 variables A1 is faster than A3": ratio("A1", "A3", some),
        "With more variables A2 is faster than A1": ratio("A2", "A1", large),
        "With more variables A3 is faster than C": ratio("A3", "C", large),
    }
    rows = (
        [claim, f"{r:.2f}", "held" if r < 0.9 else "did not hold" if r > 1.1 else "a tie"]
        for claim, r in claims.items()
    )
    return table(["The paper's conclusion", "First time / second time", "Here"], rows)


def main() -> None:
    arguments = parser(__doc__).parse_args()
    name = "fuzzy-experiments.png"
    _plot().savefig(DOCS / "images" / name if arguments.write else name, dpi=90)
    publish("fuzzy experiments", _claims(), arguments.write)


if __name__ == "__main__":
    main()
