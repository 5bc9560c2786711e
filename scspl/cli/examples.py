"""`scspl examples`: list the bundled models, or copy one out with its data files."""

import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from scspl.base.errors import ScsplError, did_you_mean
from scspl.base.text import read_bytes
from scspl.base.values import printable
from scspl.base.writing import write_file
from scspl.cli.arguments import command_parser
from scspl.report.style import Style, columns


def main(argv: Sequence[str]) -> int:
    parser = command_parser("examples")
    parser.add_argument("name", nargs="?", help="the example to copy")
    parser.add_argument("folder", nargs="?", default=".", help="where to put it (default: .)")
    arguments = parser.parse_args(argv)
    home = Path(str(files("scspl.examples")))
    models = {path.stem: path.read_text(encoding="utf-8") for path in sorted(home.glob("*.scsp"))}
    if arguments.name is None:
        rows = [[name, text.partition("\n")[0].lstrip("# ")] for name, text in models.items()]
        print("\n".join(columns(rows, Style(), header=False)))
        print("\n`scspl examples NAME` copies an example into the current folder.")
        return 0
    if (name := arguments.name.removesuffix(".scsp")) not in models:
        hint = did_you_mean(name, models) or "`scspl examples` lists all names"
        raise ScsplError("unreadable-file", f"there is no example `{name}`", hint)
    names = [f"{name}.scsp", *dict.fromkeys(re.findall(r'"([\w-]+\.(?:csv|xlsx))"', models[name]))]
    copies = {Path(arguments.folder) / file: (home / file).read_bytes() for file in names}
    for path, data in copies.items():
        if path.exists() and read_bytes(path) != data:
            message = f"{path} exists, and differs from the example"
            raise ScsplError("unwritable-file", message, "move that file, or name another folder")
    Path(arguments.folder).mkdir(parents=True, exist_ok=True)
    for path, data in copies.items():
        write_file(path, data)
        print(printable(f"wrote {path}"))
    return 0
