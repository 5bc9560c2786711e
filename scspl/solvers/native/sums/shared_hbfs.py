"""Parallel hybrid best-first search (HBFS): the open nodes are divided among worker processes.

The open nodes form a heap, and `node[0]` is a node's lower bound. *Work* counts engine steps.
"""

import heapq
from typing import NamedTuple

from scspl.core import Problem
from scspl.semirings import WEIGHTED
from scspl.semirings.coding import Array
from scspl.solvers.native.network import CostNetwork
from scspl.solvers.native.slices import Dive
from scspl.solvers.native.stores import cost_store
from scspl.solvers.native.sums.hbfs import HBFS, Node
from scspl.solvers.parallel.pipeline import Pipeline
from scspl.solvers.search import Search
from scspl.solvers.tuning import Tuning


class _Task(NamedTuple):
    nodes: list[Node]
    upper: int
    best: list[int] | None
    weights: Array
    backtrack_limit: int
    work: int
    tuning: Tuning


class _Report:
    """The result of a task. During the task, it is the `Incumbent` of the worker's search."""

    def __init__(self, task: _Task) -> None:
        self.search = Search(Problem(WEIGHTED, (), ()), tuning=task.tuning)
        self.upper, self.backtrack_limit = task.upper, task.backtrack_limit
        self.best: list[int] | None = None
        self.weights = task.weights.copy()
        self.open: list[Node] = []
        self.nodes = self.work = 0

    def found(self, values: list[int], total: int) -> None:
        self.best, self.upper = values, total


def explore(network: CostNetwork, task: _Task) -> _Report:
    """Run one task. It gets a new store, so that the result is the same in every worker."""
    report = _Report(task)
    if store := cost_store(network, task.upper, report.weights):
        store.prefer(task.best or [-1] * len(network.sizes))
        hbfs = HBFS(Dive(store), report, lambda bound: None)
        hbfs.open, hbfs.backtrack_limit = sorted(task.nodes), task.backtrack_limit
        hbfs.run(task.work + 10 * store.work)
        report.open = [node for node in hbfs.open if node[0] < report.upper]
        report.backtrack_limit, report.work = hbfs.backtrack_limit, store.work
    report.nodes = report.search.counts["nodes"]
    del report.search
    return report


def _take_share(nodes: list[Node], upper: int, shares: int, most: int) -> list[Node]:
    """Remove one of `shares` equal shares of the best open nodes. Nodes with similar bounds have
    similar sizes, so taking every n-th node gives tasks that take equally long."""
    best: list[Node] = []
    while nodes and nodes[0][0] < upper and len(best) < most * shares:
        best.append(heapq.heappop(nodes))
    share = best[::shares]
    del best[::shares]
    for node in best:
        heapq.heappush(nodes, node)
    return share


class SharedHBFS:
    """The caller must close the `pipeline`."""

    def __init__(self, network: CostNetwork, weights: Array, sequential: HBFS) -> None:
        self.weights, self.sequential, self.incumbent = weights, sequential, sequential.incumbent
        self.pipeline = Pipeline(explore, network, self.incumbent.search)

    def run(self, work: int) -> bool:
        """Continue until each worker has done about that much work. True if no node is left."""
        nodes, pipeline, incumbent = self.sequential.open, self.pipeline, self.incumbent
        tuning = incumbent.search.tuning
        task_work, left = max(tuning.hbfs_task, work // 4), pipeline.workers * work
        while left > 0:
            while pipeline.room and nodes and nodes[0][0] < (upper := incumbent.upper):
                share = _take_share(nodes, upper, pipeline.room + 1, tuning.hbfs_task_nodes)
                best, weights = incumbent.best, self.weights.copy()
                limit = self.sequential.backtrack_limit
                pipeline.submit(_Task(share, upper, best, weights, limit, task_work, tuning))
            if not pipeline.tasks:
                return True
            task, report = pipeline.next()
            incumbent.search.counts["nodes"] += report.nodes
            left -= report.work
            self.weights += report.weights - task.weights
            self.sequential.backtrack_limit = report.backtrack_limit
            if report.best is not None and report.upper < incumbent.upper:
                incumbent.found(report.best, report.upper)
            for node in report.open:
                heapq.heappush(nodes, node)
            bounds = [node[0] for node in nodes[:1]] + [task.nodes[0][0] for task in pipeline.tasks]
            self.sequential.report_bound(min(bounds, default=incumbent.upper))
        return False
