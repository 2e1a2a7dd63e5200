"""The `explorer` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from explorer.api.pde_run import Run
from explorer.api.serving import MOST_TABS, serve
from explorer.base.errors import InputError, RuleError
from explorer.base.limits import Limits, from_environment
from explorer.cli.monitor import cause, write
from explorer.cli.run import run_command
from explorer.storage.opening import open_run


class _Parser(argparse.ArgumentParser):
    """Raises `InputError` for a bad argument, where argparse would exit."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="explorer", description="Adaptive sparse-grid collocation.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=version("collocation-explorer"))
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("run", help="run a study, or continue a saved run", allow_abbrev=False)
    run.add_argument("study", type=Path, metavar="STUDY", help="a study file or a saved run")
    run.add_argument("--json", action="store_true", help="print the report as JSON")
    run.add_argument("--candidates", action="store_true", help="list every candidate's estimator")
    run.add_argument("--error", action="store_true", help="measure the error, its bounds and the mesh error")
    run.add_argument("--steps", metavar="N", help="the total number of steps to reach")
    run.add_argument("--save", type=Path, metavar="RUN.zip", help="save the run, with checkpoints on the way")
    run.add_argument("--csv", type=Path, metavar="FILE", help="write the history")
    run.add_argument("--vtu", type=Path, metavar="FILE", help="write the mean and standard deviation")
    run.add_argument("--npz", type=Path, metavar="FILE", help="write the points and the orthonormal expansion")
    where = run.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, default=1, metavar="N", help="solve on N local cores")
    where.add_argument("--scheduler", metavar="ADDRESS", help="solve on a Dask cluster")

    page = commands.add_parser("serve", help="open the dashboard", allow_abbrev=False)
    page.add_argument("study", type=Path, nargs="?", metavar="STUDY", help="a study file or saved run to open on")
    page.add_argument("--port", type=int, default=5006, metavar="N", help="default 5006; 0 takes a free one")
    page.add_argument("--address", default="127.0.0.1", help="where to listen; default loopback")
    page.add_argument("--origin", action="append", default=[], metavar="HOST[:PORT]", help="a name that browsers use")
    page.add_argument("--lessons", type=Path, metavar="FOLDER", help="add the lessons in this folder")
    page.add_argument("--processes", type=int, default=1, metavar="N", help="serve on N cores")
    page.add_argument("--tabs", type=int, default=MOST_TABS, metavar="N", help="turn further visitors away")
    page.add_argument("--no-browser", action="store_true", help="do not open a browser")

    for command in (run, page):
        command.add_argument("--limits", default="", metavar="NAME=N,…", help="change limits, as in points=2000")
    return parser


def _serve_command(options: argparse.Namespace, limits: Limits) -> int:
    start = Run._of(open_run(options.study, limits)) if options.study else None
    where = {"port": options.port, "address": options.address, "origins": options.origin}
    where |= {"processes": options.processes, "tabs": options.tabs}
    serve(start, limits=limits, lessons=options.lessons, show=not options.no_browser, **where)
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a narrow console encoding must not end the run
    try:
        options = _parser().parse_args(arguments)
        command = run_command if options.command == "run" else _serve_command
        return command(options, from_environment().changed(options.limits))
    except (InputError, RuleError, MemoryError) as error:
        write(f"explorer: {cause(error)}\n")
        return 2
    except KeyboardInterrupt:
        write("explorer: interrupted.\n")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
