import ast
import errno
import os
import sys
from types import SimpleNamespace

import pytest
from rigs import TESTS

import gridca
from gridca.support.files import locks, writing


def test_only_the_writer_opens_files_to_write():
    def is_writing_mode(argument):
        if not isinstance(argument, ast.Constant) or not isinstance(argument.value, str):
            return False
        letters = set(argument.value)
        return letters <= set("wax+rbt") and not letters.isdisjoint("wax+")

    def writes(call):
        name = getattr(call.func, "attr", getattr(call.func, "id", ""))
        if name == "open":
            return any(map(is_writing_mode, call.args))
        is_method = isinstance(call.func, ast.Attribute)
        return is_method and name in ("write_text", "write_bytes", "tofile", "savetxt")

    sources = [*(TESTS.parent / "gridca").rglob("*.py"), *(TESTS.parent / "scripts").glob("*.py")]
    writers = set()
    for path in sources:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and writes(node):
                writers.add(path.name)
    assert writers == {"writing.py"}


def test_a_full_disk_that_shows_only_at_the_end(tmp_path, monkeypatch):
    def fsync(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "a"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(gridca.InputError, match="No space left"):
        writing.write_text(path, "new")
    assert os.listdir(tmp_path) == ["a"]
    assert path.read_text() == "old"


@pytest.fixture(params=["this system", "simulated Windows"])
def any_system(request, monkeypatch):
    """The simulation has msvcrt's interface and error, over this system's locks."""
    if request.param == "simulated Windows":
        fcntl = pytest.importorskip("fcntl")

        def locking(descriptor, mode, nbytes):
            assert nbytes > 0
            assert os.lseek(descriptor, 0, os.SEEK_CUR) == 0
            try:
                fcntl.flock(descriptor, {2: fcntl.LOCK_EX | fcntl.LOCK_NB, 0: fcntl.LOCK_UN}[mode])
            except BlockingIOError:
                raise PermissionError(errno.EACCES, "Permission denied") from None

        msvcrt = SimpleNamespace(locking=locking, LK_NBLCK=2, LK_UNLCK=0)
        monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
        monkeypatch.setitem(sys.modules, "fcntl", None)
        monkeypatch.setattr(locks, "sys", SimpleNamespace(platform="win32"))


def test_a_folder_has_one_writer_at_a_time(any_system, tmp_path):
    with writing.locked(tmp_path), pytest.raises(gridca.InputError, match="another gridca"):
        gridca.scale("mis", [8], tmp_path, backends="numpy")
    with writing.locked(tmp_path):
        assert os.listdir(tmp_path) == [".lock"]


def test_a_file_being_written_is_not_swept_away(any_system, tmp_path):
    with writing.opened(tmp_path / "slow") as file:
        file.write(b"first")
        writing.write_text(tmp_path / "quick", "second")
    contents = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert contents == {"slow": "first", "quick": "second"}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_only_regular_files_are_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path, words in (
        (tmp_path / "pipe", "not a regular file"),
        (tmp_path, "a folder"),
        ("a\0b", "name of a file"),
    ):
        with pytest.raises(gridca.InputError, match=words):
            writing.check_writable(path)
