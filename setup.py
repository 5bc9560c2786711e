"""Builds the engine. Without a C compiler the install still succeeds, and the plain solvers
serve."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

FLAGS = [] if os.name == "nt" else ["-O2", "-g0", "-ffp-contract=off"]
"""Fused multiply-adds would let a search take another path on another processor."""

sources = [path for path in sorted(Path("scspl/engine").rglob("*.py")) if path.stem != "__init__"]
extensions = cythonize(
    [
        Extension(".".join(path.with_suffix("").parts), [path.as_posix()], extra_compile_args=FLAGS)
        for path in sources
    ],
    build_dir="build/cython",
    compiler_directives={
        "language_level": 3,
        "cdivision": True,
        "auto_pickle": False,
        "binding": False,
    },
)
for extension in extensions:
    extension.optional = True

GUESTS = {"scspl.grammar": "grammar", "scspl.examples": "examples", "scspl.docs": "docs"}
"""Folders at the top level that are installed inside the package."""

setup(
    packages=[*find_packages(include=["scspl", "scspl.*"]), *GUESTS],
    package_dir=GUESTS,
    ext_modules=extensions,
    options={"build_ext": {"parallel": min(4, os.cpu_count() or 1)}},
)
