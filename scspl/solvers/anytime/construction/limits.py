"""Limits on the values of nodes, and the weighted violation of those limits."""

from collections.abc import Iterable, Sequence

from scspl.base.numbers import INF
from scspl.solvers.anytime.construction.node_values import Before


class Limits:
    """Each list has an item for each node. At first no node is limited."""

    def __init__(self, count: int) -> None:
        self.low, self.high = [-INF] * count, [INF] * count
        self.weights = [0.0] * count

    def excess(self, number: int, value: float) -> float:
        return max(0, self.low[number] - value, value - self.high[number])

    def are_met(self, numbers: Iterable[int], values: Sequence[float]) -> bool:
        low, high = self.low, self.high
        return all(low[number] <= values[number] <= high[number] for number in numbers)

    def change(self, before: Before, values: Sequence[float]) -> float:
        """The change of the weighted violation since the nodes had the values `before`."""
        lows, highs, weights, total = self.low, self.high, self.weights, 0.0
        for number, old in before.items():
            if weight := weights[number]:
                low, high, new = lows[number], highs[number], values[number]
                if new < low:
                    total += weight * (low - new)
                elif new > high:
                    total += weight * (new - high)
                if old < low:
                    total -= weight * (low - old)
                elif old > high:
                    total -= weight * (old - high)
        return round(total, 9) if total else 0
