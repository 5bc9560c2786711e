"""How long `leximin` takes to prove the fairest allocation of students to projects."""

import random
import tempfile
from collections import Counter
from pathlib import Path

from harness import parser, publish, scspl, table

_MODEL = """semiring leximin(bottleneck);
param choices = {choices};
param Student = keys(choices);
domain Project = 1..{projects};
var project[s in Student] in choices[s];
for s in Student {{ constraint rank: position(project[s], choices[s]) - 1; }}
for p in Project {{ require places: count(project[s] == p for s in Student) <= {places}; }}
"""


def allocation(students: int, projects: int, ranked: int, seed: int) -> str:
    """A random model. Students choose the k-th project with weight 1/√k, and there are 20% more
    places than students."""
    rng = random.Random(seed)

    def choices() -> list[int]:
        order = sorted(range(1, projects + 1), key=lambda k: rng.expovariate(k**-0.5))
        return order[:ranked]

    return _MODEL.format(
        choices=[choices() for _ in range(students)],
        projects=projects,
        places=round(1.2 * students / projects),
    )


def main() -> None:
    arguments = parser(__doc__).parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "allocation.scsp"
        for students, projects, ranked in ((100, 30, 5), (100, 30, 30), (400, 120, 8)):
            path.write_text(allocation(students, projects, ranked, seed=0))
            done = scspl(path, "--json", "--time-limit", 60)
            result = done.result()
            level = "".join(row["level"] for row in result["solutions"]).strip("[]")
            ranks = Counter(int(rank) + 1 for rank in level.split(", ") if rank)
            shares = ", ".join(f"{count} × choice {rank}" for rank, count in ranks.items())
            rows.append(
                [students, projects, ranked, result["status"], f"{done.seconds:.1f} s", shares]
            )
    header = ["Students", "Projects", "Projects ranked", "Status", "Time"]
    header.append("Students without their first choice")
    publish("fairness", table(header, rows), arguments.write)


if __name__ == "__main__":
    main()
