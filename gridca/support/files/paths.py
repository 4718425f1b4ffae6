"""Users' paths, and keeping a command's outputs off its inputs.

Every reader notes its file here, and so does the writer. Whichever of the two comes second is refused.
"""

import contextlib
import functools
import logging
import os
import re
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple, ParamSpec, TypeVar

from gridca.support.errors import FileError
from gridca.support.text import printable

PathLike = str | os.PathLike[str]
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# pathlib turns // into /, and one letter before the colon is a drive.
_URL = re.compile(r"[A-Za-z][\w+.:-]+:/")


class _Files(NamedTuple):
    inputs: set[Path]
    outputs: set[Path]
    notices: set[str]


_files: ContextVar[_Files | None] = ContextVar("files", default=None)


def local_path(path: PathLike) -> Path:
    text = os.fsdecode(path)
    if _URL.match(text):
        raise FileError(
            f"{text} is a URL, but gridca reads and writes local paths only; mount or copy it"
        )
    try:
        if b"\0" not in os.fsencode(text):
            return Path(os.path.expanduser(text))
    except UnicodeError:
        pass
    raise FileError(f"{text!r} cannot be the name of a file")


def _same(a: Path, b: Path) -> bool:
    try:
        return a.samefile(b)
    except OSError:
        return False


def _keep_apart(output: Path, source: Path) -> None:
    if _same(output, source):
        raise FileError(f"cannot write {output}: it would replace the input {source}")
    if any(_same(folder, source) for folder in Path(os.path.realpath(output)).parents):
        raise FileError(f"cannot write {output}: it lies inside the input {source}")


def input_path(path: PathLike) -> Path:
    """The path of a file or a store that is about to be read."""
    source = local_path(path)
    if (files := _files.get()) is not None and source not in files.inputs:
        for output in files.outputs:
            _keep_apart(output, source)
        files.inputs.add(source)
    return source


def output_path(path: PathLike) -> Path:
    """The path of a file or a store that will be written."""
    output = local_path(path)
    if (files := _files.get()) is not None and output not in files.outputs:
        for source in files.inputs:
            _keep_apart(output, source)
        files.outputs.add(output)
    return output


@contextlib.contextmanager
def _using(files: _Files | None) -> Iterator[None]:
    token = _files.set(files)
    try:
        yield
    finally:
        _files.reset(token)


def one_command() -> contextlib.AbstractContextManager[None]:
    """Within the block, no file may be both read and written. A command inside another is a part of it."""
    return _using(_files.get() or _Files(set(), set(), set()))


def own_files() -> contextlib.AbstractContextManager[None]:
    """For reading back what the command keeps for itself, such as the record that it resumes from."""
    return _using(None)


def say_once(level: int, notice: str) -> None:
    """Log what was read, unless this command has read it before."""
    command = _files.get()
    if command is None or notice not in command.notices:
        logging.getLogger("gridca").log(level, "%s", printable(notice))
    if command is not None:
        command.notices.add(notice)


def _announce(outputs: dict[str, PathLike]) -> None:
    seen: dict[str, str] = {}
    for name, path in outputs.items():
        place = os.path.normcase(os.path.realpath(output_path(path)))
        numbered = name == "animate" and place.lower().endswith(
            ".png"
        )  # its frames have other names
        if not numbered and seen.setdefault(place, name) != name:
            raise FileError(f"cannot write {path}: it is given for both {seen[place]} and {name}")


def writes(*names: str) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Make a public function one command, whose outputs are its keyword arguments of these names."""

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        @functools.wraps(function)
        def command(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            with one_command():
                _announce(
                    {
                        name: path
                        for name in names
                        if isinstance(path := keywords.get(name), str | os.PathLike)
                    }
                )
                return function(*arguments, **keywords)

        return command

    return decorate
