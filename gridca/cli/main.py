"""The `gridca` command: its subcommands, and errors as messages with an exit status."""

import argparse
import importlib
import io
import json
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import gridca

# argparse, because importing Typer or Cyclopts takes longer than a small run.
COMMANDS = (
    "run",
    "classify",
    "synth",
    "anchors",
    "verify",
    "check",
    "render",
    "scale",
    "survey",
    "problems",
    "tiles",
    "devices",
    "speed-up",
    "distance-colouring",
    "invariants",
    "corners",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise gridca.InputError(f"{message}; see `{self.prog} --help`")


def _parser() -> _Parser:
    parser = _Parser(
        "gridca", description="Synthesise, run and verify LOCAL algorithms on toroidal grids.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"gridca {gridca.__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"gridca.cli.{name.replace('-', '_')}")
        # An option that is left out takes the default of the Python function.
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.set_defaults(execute=module.execute)
        module.configure(command)
    return parser


def invoke(words: Sequence[str]) -> int:
    """Run a command and return its exit status."""

    def fail(status: int, message: str, **data: object) -> int:
        print(f"gridca: {message}", file=sys.stderr)
        if "--json" in words:
            print(json.dumps({"error": message, **data}))
        return status

    try:
        arguments = vars(_parser().parse_args(words or ["--help"]))
        execute, as_json = arguments.pop("execute"), arguments.pop("json", False)
        answer = execute(arguments)
        print(json.dumps(answer.data) if as_json else "\n".join(answer.lines), flush=True)
    except (gridca.NoAlgorithmError, gridca.NoSolutionError) as error:
        return fail(1, str(error), valid=False, no_solution=isinstance(error, gridca.NoSolutionError))
    except gridca.GridcaError as error:
        return fail(2, str(error))
    except MemoryError:
        return fail(2, "the machine ran out of memory; try a smaller size")
    except KeyboardInterrupt:
        return fail(130, "interrupted; finished work is kept")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0 if answer.positive else 1


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("gridca")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler := logging.StreamHandler())
    handler.setFormatter(logging.Formatter("gridca: %(message)s"))
    sys.exit(invoke(sys.argv[1:]))
