"""The `gridca` command: its subcommands, and errors as messages with an exit status."""

import argparse
import contextlib
import importlib
import io
import json
import logging
import os
import sys
import traceback
from collections.abc import Sequence
from typing import IO, Any, NoReturn

import gridca
from gridca.cli.pasting import join_pasted_lists
from gridca.support.errors import describe_fault, users_place
from gridca.support.files.paths import one_command
from gridca.support.processes.interrupts import Terminated, unwind_on_signals
from gridca.support.text import printable, printable_data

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
    "benchmark",
    "speed-up",
    "distance-colouring",
    "invariants",
    "corners",
)


def _give_up_on(stream: IO[str]) -> None:
    """Python would otherwise try the stream again as it exits, and change the status."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        _give_up_on(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise
        raise gridca.InputError(f"cannot write to standard output: {error.strerror}") from None


def _as_json(data: dict[str, Any]) -> str:
    try:
        json.dumps(data, ensure_ascii=False).encode()
    except (
        UnicodeError
    ):  # a path that is not UTF-8 would leave half a surrogate pair, which other programs refuse
        data = printable_data(data)
    return json.dumps(data)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise gridca.InputError(f"{message}; see `{self.prog} --help`")

    def _print_message(self, message: str, file: object = None) -> None:
        """For --help and --version, whose failure argparse would hide."""
        _print(message.rstrip("\n"))


class _PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"gridca: {printable(record.getMessage())}"


def _parser() -> _Parser:
    parser = _Parser(
        "gridca",
        description="Synthesise, run and verify LOCAL algorithms on toroidal grids.",
        allow_abbrev=False,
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
        command.set_defaults(execute=module.execute, parser=command)
        module.configure(command)
    return parser


def _execute(words: Sequence[str]) -> int:
    known, strays = _parser().parse_known_args(join_pasted_lists(words) or ["--help"])
    command = (arguments := vars(known)).pop("parser")
    if strays:  # argparse would point to the help of gridca as a whole
        command.error(f"unrecognized arguments: {' '.join(strays)}")
    execute, as_json = arguments.pop("execute"), arguments.pop("json", False)
    # What a user's algorithm prints must not spoil the JSON.
    with one_command(), contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout):
        answer = execute(arguments)
    _print(_as_json(answer.data) if as_json else "\n".join(map(printable, answer.lines)))
    return 0 if answer.positive else 1


def _complaint(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "the machine ran out of memory; try a smaller size"
    if isinstance(error, gridca.GridcaError):
        return error.message
    if os.environ.get("GRIDCA_TRACEBACK") and not isinstance(error, OSError):
        traceback.print_exc()
    if users_place(error) is not None:
        return f"your algorithm raised {type(error).__name__}: {error}"
    if isinstance(error, OSError):
        return str(error)
    return describe_fault(error)


def invoke(words: Sequence[str]) -> int:
    """Run a command and return its exit status. Status 1 is an answer, so no failure has it."""

    def fail(status: int, message: str, place: str | None = None, **data: object) -> int:
        text = printable(message) + (f"\n  at {printable(place)}" if place else "")
        try:
            print(f"gridca: {text}", file=sys.stderr, flush=True)
        except OSError:
            _give_up_on(sys.stderr)
        if "--json" in words:
            with contextlib.suppress(OSError, gridca.InputError):
                _print(json.dumps({"error": text.replace("\n ", ";"), **data}))
        return status

    try:
        return _execute(words)
    except (gridca.NoAlgorithmError, gridca.NoSolutionError) as error:
        return fail(
            1,
            error.message,
            error.place,
            valid=False,
            no_solution=isinstance(error, gridca.NoSolutionError),
        )
    except BrokenPipeError:
        return 141
    except KeyboardInterrupt as interrupt:
        status = 128 + interrupt.number if isinstance(interrupt, Terminated) else 130
        return fail(status, "; ".join(["interrupted", *getattr(interrupt, "__notes__", ())]))
    except Exception as error:
        return fail(
            2,
            _complaint(error),
            error.place if isinstance(error, gridca.GridcaError) else users_place(error),
        )


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("gridca")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler := logging.StreamHandler())
    handler.setFormatter(_PlainFormatter())
    unwind_on_signals()
    sys.exit(invoke(sys.argv[1:]))
