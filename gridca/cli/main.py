"""The `gridca` command: its subcommands, and errors as messages with an exit status."""

import io
import json
import logging
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import gridca
from gridca.cli.anchors import anchors
from gridca.cli.devices import devices
from gridca.cli.run import run
from gridca.cli.synth import synth
from gridca.cli.tiles import tiles
from gridca.cli.verify import verify

app = typer.Typer(
    help="Synthesise, run and verify distributed (LOCAL) algorithms on toroidal grids.",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (run, anchors, synth, tiles, verify, devices):
    app.command()(command)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"gridca {gridca.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def invoke(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status."""

    def fail(status: int, message: str, **data: object) -> int:
        print(f"gridca: {message}", file=sys.stderr)
        if "--json" in arguments:
            print(json.dumps({"error": message, **data}))
        return status

    try:
        status = app(list(arguments) or ["--help"], prog_name="gridca", standalone_mode=False)
        sys.stdout.flush()
    except gridca.NoAlgorithmError as error:
        return fail(1, str(error), valid=False, found=False)
    except gridca.GridcaError as error:
        return fail(2, str(error))
    except MemoryError:
        return fail(2, "the machine ran out of memory; try a smaller size")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer's usage errors have no public class
            raise
        return fail(2, f"{error.format_message()} See `gridca --help`.")
    if status == 130:
        return fail(130, "interrupted; finished work is kept")
    return int(status or 0)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("gridca")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler := logging.StreamHandler())
    handler.setFormatter(logging.Formatter("gridca: %(message)s"))
    sys.exit(invoke(sys.argv[1:]))
