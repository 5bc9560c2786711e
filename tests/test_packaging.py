"""Every file must be listed for the wheel. An editable install would hide a missing entry."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"][
    "setuptools"
]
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
