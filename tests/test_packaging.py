"""An editable install finds every file; a wheel holds only those that pyproject.toml lists."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"][
    "setuptools"
]
FOLDERS = {
    name: ROOT / SETTINGS["package-dir"].get(name, name.replace(".", "/"))
    for name in SETTINGS["packages"]
}


def test_every_package_is_listed():
    found = {path.parent for path in (ROOT / "scspl").rglob("*.py")}
    assert found | {ROOT / "grammar", ROOT / "examples"} == set(FOLDERS.values())


def test_every_data_file_is_listed():
    patterns = [*SETTINGS["package-data"]["*"], "*.py"]
    shipped = {path for folder in FOLDERS.values() for p in patterns for path in folder.glob(p)}
    present = {
        path
        for path in [*ROOT.glob("scspl/**/*"), *ROOT.glob("grammar/*"), *ROOT.glob("examples/*")]
        if path.is_file() and path.suffix not in (".pyc", ".so", ".pyd") and path.name[0] != "."
    }
    assert present == shipped
