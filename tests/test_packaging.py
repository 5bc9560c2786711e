"""The package's metadata, and its files: an editable install would hide a file that the wheel lacks."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from scspl.solvers.external.cpsat.solver import CpSat

ROOT = Path(__file__).parent.parent
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
SETTINGS = PYPROJECT["tool"]["setuptools"]
(OR_TOOLS,) = (Requirement(r) for r in PYPROJECT["project"]["dependencies"] if "ortools" in r)
FOLDERS = {path.parent for path in (ROOT / "scspl").rglob("*.py")}
FOLDERS |= {ROOT / "grammar", ROOT / "examples"}


def test_every_folder_is_a_package():
    assert [folder for folder in FOLDERS if not (folder / "__init__.py").exists()] == []


def test_every_data_file_is_listed():
    patterns = [*SETTINGS["package-data"]["*"], "*.py"]
    shipped = {path for folder in FOLDERS for p in patterns for path in folder.glob(p)}
    for package, globs in SETTINGS["package-data"].items():
        shipped |= {path for p in globs for path in ROOT.joinpath(*package.split(".")).glob(p)}
    present = {
        path
        for path in [*ROOT.glob("scspl/**/*"), *ROOT.glob("grammar/*"), *ROOT.glob("examples/*")]
        if path.is_file() and path.suffix not in (".pyc", ".so", ".pyd") and path.name[0] != "."
    }
    assert present == shipped


def test_every_page_and_picture_of_the_manual_is_listed():
    patterns = SETTINGS["package-data"]["scspl.docs"]
    shipped = {path for pattern in patterns for path in (ROOT / "docs").glob(pattern)}
    assert shipped == {path for path in ROOT.glob("docs/**/[!.]*") if path.is_file()}


@pytest.mark.parametrize(
    ("python", "system", "machine", "kernel", "has_wheel"),
    [
        ("cpython 3.11", "linux", "x86_64", "6.1.0-18-amd64", True),
        ("cpython 3.14", "linux", "aarch64", "5.14.0-427.el9.aarch64", True),
        ("cpython 3.12", "linux", "x86_64", "4.18.0-553.el8_10.x86_64", True),
        ("cpython 3.12", "darwin", "arm64", "23.4.0", True),
        ("cpython 3.13", "darwin", "x86_64", "21.6.0", True),
        ("cpython 3.12", "win32", "AMD64", "11", True),
        ("cpython 3.11", "linux", "x86_64", "3.10.0-1160.el7.x86_64", False),
        ("cpython 3.15", "linux", "x86_64", "6.1.0-18-amd64", False),
        ("pypy 3.11", "linux", "x86_64", "6.1.0-18-amd64", False),
        ("cpython 3.12", "linux", "armv7l", "6.1.21-v7+", False),
        ("cpython 3.12", "linux", "ppc64le", "6.1.0", False),
        ("cpython 3.11", "darwin", "i386", "10.8.0", False),
        ("cpython 3.12", "win32", "ARM64", "11", False),
        ("cpython 3.12", "win32", "x86", "10", False),
        ("cpython 3.12", "freebsd14", "amd64", "14.1-RELEASE", False),
        ("cpython 3.12", "emscripten", "wasm32", "3.1.58", False),
    ],
)
def test_or_tools_is_required_only_where_it_has_a_wheel(python, system, machine, kernel, has_wheel):
    implementation, version = python.split()
    environment = {
        "implementation_name": implementation,
        "python_version": version,
        "sys_platform": system,
        "platform_machine": machine,
        "platform_release": kernel,
    }
    assert OR_TOOLS.marker.evaluate(environment) == has_wheel


def test_the_hint_to_install_or_tools_names_the_versions_that_scspl_requires():
    versions = [f"9.{minor}.{patch}" for minor in range(40) for patch in (0, 9999)]
    in_hint = Requirement(CpSat.requirement).specifier
    assert list(in_hint.filter(versions)) == list(OR_TOOLS.specifier.filter(versions)) != []
