"""`scspl playground`: write a web site that runs models in the browser."""

import argparse
import contextlib
from collections.abc import Sequence
from pathlib import Path

from scspl.base.errors import ScsplError
from scspl.base.values import printable
from scspl.cli import terminal
from scspl.cli.arguments import command_parser, whole_number
from scspl.playground import catalogue, course, publishing, runtime, site
from scspl.report.style import counted


def main(argv: Sequence[str]) -> int:
    parser = command_parser("playground")
    add = parser.add_argument
    add("folder", nargs="?", type=Path, metavar="FOLDER", help="where to write the site")
    models_help = "publish the models in this folder, and the files that they name"
    add("--models", type=Path, metavar="FOLDER", help=models_help)
    add(
        "--include", type=Path, nargs="+", action="extend", default=[], metavar="FILE",
        help="also publish these files, which must be in the folder of --models",
    )  # fmt: skip
    add("--pyodide", type=Path, metavar="FOLDER", help="include this Pyodide, for offline use")
    add("--serve", action="store_true", help="serve the site on this machine, until Ctrl-C")
    add("--port", type=whole_number(0, 65535), metavar="N", help="the port (default: 8000)")
    arguments = parser.parse_args(argv)
    folder = arguments.folder
    if folder is None and not arguments.serve:
        parser.error("give a FOLDER to write the site into, or --serve, or both")
    if arguments.port is not None and not arguments.serve:
        parser.error("argument --port: it requires --serve")
    if arguments.include and not arguments.models:
        parser.error("argument --include: it requires --models")
    if folder and arguments.models and folder.resolve() == arguments.models.resolve():
        parser.error("the site cannot be written into the folder of --models")
    pyodide = runtime.local_pyodide(arguments.pyodide) if arguments.pyodide else runtime.OFFICIAL
    models = _models(arguments) if arguments.models else {}
    files = site.build(models, pyodide)
    if folder:
        publishing.write(files, folder)
        size = sum(map(len, files.values())) / 1e6
        print(printable(f"wrote {counted(len(files), 'file')} ({size:.1f} MB) to {folder}"))
    if arguments.serve:
        with publishing.server(files, 8000 if arguments.port is None else arguments.port) as server:
            print(f"serving http://127.0.0.1:{server.server_port}/ until Ctrl-C", flush=True)
            with contextlib.suppress(KeyboardInterrupt):
                server.serve_forever()
    return 0


def _models(arguments: argparse.Namespace) -> dict[str, bytes]:
    """Read the files to publish. Their names are printed, as every visitor can read them."""
    folder = arguments.models
    files, left_out = course.read_course(folder, arguments.include, arguments.folder)
    for name in files:
        print(printable(f"added {name}"))
    for name, reason in left_out.items():
        print(printable(f"left out {name}: {reason}"))
    if left_out:
        print("to publish a file that was left out, give its path after --include")
    if not files:
        hint = f"the name of a model ends in one of {', '.join(catalogue.MODELS)}"
        raise ScsplError("unreadable-file", f"{folder} holds no models", hint)
    terminal.complain(course.missing(files, folder))
    return files
