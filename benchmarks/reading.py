"""How long the data readers take, on generated files of two sizes.

    python benchmarks/reading.py [ROWS ...]

Prints a Markdown table. Times are CPU seconds for compiling a model that reads the file.
"""

import csv
import json
import os
import random
import sys
import tempfile
import time
from pathlib import Path

import openpyxl

import scspl

HEADER = ["name", "zip", "drives", "hours", "rate"]
CALLS = {
    "`records`, CSV": 'records("staff.csv", key = "name")',
    "`csv`": 'csv("wishes.csv")',
    "`matrix`": 'matrix("grid.csv")',
    "`json`": 'json("staff.json")',
    "`records`, workbook": 'records("staff.xlsx", key = "name")',
}


def write_files(folder: Path, count: int) -> None:
    rng = random.Random(0)
    staff = [
        [
            f"person {at}",
            f"{rng.randrange(100_000):05}",
            rng.choice(["yes", "no"]),
            rng.randrange(41),
            rng.randrange(5000, 30_000) / 100,
        ]
        for at in range(count)
    ]
    tables = {
        "staff.csv": [HEADER, *staff],
        "wishes.csv": [["name", "drives", "rate"], *(row[::2] for row in staff)],
        "grid.csv": [["name", "hours", "rate"], *([row[0], *row[3:]] for row in staff)],
    }
    for name, rows in tables.items():
        with open(folder / name, "w", newline="") as file:
            csv.writer(file).writerows(rows)
    objects = [dict(zip(HEADER, row, strict=True)) for row in staff]
    (folder / "staff.json").write_text(json.dumps(objects))
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in tables["staff.csv"]:
        sheet.append(row)
    book.save(folder / "staff.xlsx")


def seconds(folder: Path, call: str) -> float:
    model = folder / "model.scsp"
    model.write_text(f"semiring weighted; param data = {call};")
    start = time.process_time()
    scspl.load(model)
    return time.process_time() - start


def main() -> None:
    counts = [int(argument) for argument in sys.argv[1:]] or [100_000, 1_000_000]
    os.environ["SCSPL_LIMIT_FILE"] = "1e9"  # The largest workbook exceeds the default limit.
    columns = []
    scspl.loads("semiring weighted;")  # Builds the parser, so that this time is not measured.
    for count in counts:
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder), count)
            columns.append([f"{seconds(Path(folder), call):.1f} s" for call in CALLS.values()])
    print("| Reader |", " | ".join(f"{count:,} rows" for count in counts), "|")
    print("|---" * (1 + len(counts)) + "|")
    for name, *times in zip(CALLS, *columns, strict=True):
        print("|", " | ".join([name, *times]), "|")


if __name__ == "__main__":
    main()
