"""Builds the engine. Without a C compiler the install still succeeds, and scspl uses its solvers in
plain Python. With SCSPL_REQUIRE_ENGINE=1, which is set for wheels, the build fails in that case."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

FLAGS = [] if os.name == "nt" else ["-O2", "-g0", "-ffp-contract=off"]
"""Fused multiply-adds would let a search take another path on another processor."""

PROCESSES = min(4, os.cpu_count() or 1)
TOP_LEVEL_FOLDERS = {"scspl.grammar": "grammar", "scspl.examples": "examples", "scspl.docs": "docs"}
"""Folders at the top of the repository that are installed inside the package."""


def engine_extensions() -> list[Extension]:
    sources = sorted(path for path in Path("scspl/engine").rglob("*.py") if path.stem != "__init__")
    extensions = cythonize(
        [
            Extension(".".join(p.with_suffix("").parts), [p.as_posix()], extra_compile_args=FLAGS)
            for p in sources
        ],
        build_dir="build/cython",
        nthreads=PROCESSES,
        compiler_directives={
            "language_level": 3,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    )
    for extension in extensions:
        extension.optional = os.environ.get("SCSPL_REQUIRE_ENGINE") != "1"
    return extensions


if __name__ == "__main__":  # On some systems, Cython's worker processes import this file.
    setup(
        packages=[*find_packages(include=["scspl", "scspl.*"]), *TOP_LEVEL_FOLDERS],
        package_dir=TOP_LEVEL_FOLDERS,
        ext_modules=engine_extensions(),
        options={"build_ext": {"parallel": PROCESSES}},
    )
