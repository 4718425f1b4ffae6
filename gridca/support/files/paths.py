"""Users' paths, and keeping a command from writing over its own inputs.

A *command* is one call of a public function, or one command line. Within it, every reader notes its
file by `input_path`, and the writer notes its file by `output_path`. If the two are the same file,
whichever comes second is refused.
"""

import contextlib
import functools
import logging
import os
import re
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import ParamSpec, TypeVar

from gridca.support.errors import FileError
from gridca.support.text import printable

PathLike = str | os.PathLike[str]
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# One slash is enough, as pathlib turns // into /. A single letter before the colon is a drive.
_URL = re.compile(r"[A-Za-z][\w+.:-]+:/")


@dataclass
class _Command:
    """What a command has read, written and logged so far."""

    inputs: set[Path] = field(default_factory=set)
    outputs: set[Path] = field(default_factory=set)
    notices: set[str] = field(default_factory=set)


_current_command: ContextVar[_Command | None] = ContextVar("command", default=None)


def _can_name_a_file(text: str) -> bool:
    try:
        return b"\0" not in os.fsencode(text)
    except UnicodeError:
        return False


def local_path(path: PathLike) -> Path:
    """A user's path with `~` expanded. Raises FileError for a URL or an impossible name."""
    text = os.fsdecode(path)
    if _URL.match(text):
        raise FileError(
            f"{text} is a URL, but gridca reads and writes local paths only; mount or copy it"
        )
    if not _can_name_a_file(text):
        raise FileError(f"{text!r} cannot be the name of a file")
    return Path(os.path.expanduser(text))


def _is_same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:  # one of them does not exist
        return False


def _require_apart(output: Path, source: Path) -> None:
    if _is_same_file(output, source):
        raise FileError(f"cannot write {output}: it would replace the input {source}")
    # An input may be a folder, such as a Zarr store.
    folders = Path(os.path.realpath(output)).parents
    if any(_is_same_file(folder, source) for folder in folders):
        raise FileError(f"cannot write {output}: it lies inside the input {source}")


def input_path(path: PathLike) -> Path:
    """The local path of a file or a store that is about to be read, noted as an input."""
    source = local_path(path)
    command = _current_command.get()
    if command is not None and source not in command.inputs:
        for output in command.outputs:
            _require_apart(output, source)
        command.inputs.add(source)
    return source


def output_path(path: PathLike) -> Path:
    """The local path of a file or a store that will be written, noted as an output."""
    output = local_path(path)
    command = _current_command.get()
    if command is not None and output not in command.outputs:
        for source in command.inputs:
            _require_apart(output, source)
        command.outputs.add(output)
    return output


@contextlib.contextmanager
def _within(command: _Command | None) -> Iterator[None]:
    token = _current_command.set(command)
    try:
        yield
    finally:
        _current_command.reset(token)


def one_command() -> contextlib.AbstractContextManager[None]:
    """A context whose body is one command. A command inside another is a part of that one."""
    return _within(_current_command.get() or _Command())


def own_files() -> contextlib.AbstractContextManager[None]:
    """A context in which no file is noted as an input or an output.

    It is for files that a command both reads and writes, such as the record that it resumes from.
    """
    return _within(None)


def say_once(level: int, notice: str) -> None:
    """Log a notice, unless this command has logged it before."""
    command = _current_command.get()
    if command is not None:
        if notice in command.notices:
            return
        command.notices.add(notice)
    logging.getLogger("gridca").log(level, "%s", printable(notice))


def _note_outputs(outputs: dict[str, PathLike]) -> None:
    """Note the outputs, which come by the names of their arguments, and refuse two in one file."""
    name_by_file: dict[str, str] = {}
    for name, path in outputs.items():
        file = os.path.normcase(os.path.realpath(output_path(path)))
        # An animation in PNG goes to numbered files, and not to this very path.
        if name == "animate" and file.lower().endswith(".png"):
            continue
        if file in name_by_file:
            raise FileError(
                f"cannot write {path}: it is given for both {name_by_file[file]} and {name}"
            )
        name_by_file[file] = name


def writes(*names: str) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """A decorator that makes each call of a public function one command.

    The command's outputs are the function's keyword arguments of these names. They are noted at the
    start, so that a clash with an input is refused before any work is done.
    """

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        @functools.wraps(function)
        def command(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            outputs: dict[str, PathLike] = {}
            for name in names:
                value = keywords.get(name)
                if isinstance(value, str | os.PathLike):
                    outputs[name] = value
            with one_command():
                _note_outputs(outputs)
                return function(*arguments, **keywords)

        return command

    return decorate
