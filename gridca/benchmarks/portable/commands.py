"""The entry point of a child process that runs one gridca command."""

import sys

from gridca.cli.main import main as run_command


def main(*words: str) -> None:
    """Run the command just as the installed script `gridca` does."""
    sys.argv[1:] = words
    run_command()
