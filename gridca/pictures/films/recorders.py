"""Recorders, which watch a torus and decide which of its rounds get a frame."""

from typing import NamedTuple

from gridca.engine import Torus, parts_of
from gridca.engine.scenes import Scene
from gridca.pictures.films.frame_maker import FrameMaker
from gridca.pictures.films.movies import WriteFrame
from gridca.pictures.frame import Frame
from gridca.pictures.view import Crop


class Recorder:
    """Writes the opening frame, frames that are at least `every` rounds apart, and the last.

    It holds back the newest frame, so that the verified output can take the place of the last
    round's.
    """

    def __init__(
        self,
        torus: Torus,
        maker: FrameMaker,
        opening: Frame,
        crop: Crop,
        every: int,
        write: WriteFrame,
    ) -> None:
        self.crop = crop
        self._torus = torus
        self._maker = maker
        self._every = every
        self._write = write
        self._held_round = torus.rounds
        self._held_frame = opening
        self._is_finished = False

    def observe(self, torus: Torus) -> None:
        """Take a frame if one is due. The torus calls this as its rounds go by."""
        if self._is_due():
            self._hold(torus.rounds, self._maker.frame())

    def finish(self, frame: Frame) -> None:
        """Show this frame for the current round, as the film's last."""
        self._hold(self._torus.rounds, frame)
        self._is_finished = True

    def close(self) -> None:
        """Write the last frame, which shows the torus as it is unless `finish` gave another."""
        if self._held_round != self._torus.rounds or not self._is_finished:
            self._hold(self._torus.rounds, self._maker.frame())
        self._write(self._held_round, self._held_frame)

    def _is_due(self) -> bool:
        return self._torus.rounds - self._held_round >= self._every

    def _hold(self, round_number: int, frame: Frame) -> None:
        """Hold this frame back. The one before it is written, unless it is of the same round."""
        if self._held_round != round_number:
            self._write(self._held_round, self._held_frame)
        self._held_round = round_number
        self._held_frame = frame


class _Change(NamedTuple):
    """A frame that has another scene or other looks than the one before it."""

    scene: Scene | None
    round_number: int
    frame: Frame


class SparseRecorder(Recorder):
    """A recorder for thousands of rounds.

    It also keeps the last change in each scene, and keeps no frame that looks like the one before.
    """

    _latest: _Change | None = None

    def observe(self, torus: Torus) -> None:
        scene = parts_of(torus).observers.scene
        frame = self._maker.frame()
        if self._latest is None or self._latest.scene is not scene:
            self._end_scene()
            self._latest = _Change(scene, torus.rounds, frame)
        elif not frame.looks_like(self._latest.frame):
            self._latest = _Change(scene, torus.rounds, frame)
        if self._is_due():
            self._hold_if_new(self._latest)

    def finish(self, frame: Frame) -> None:
        self._end_scene()
        super().finish(frame)

    def _end_scene(self) -> None:
        """Keep the latest change, unless the current round's frame is about to replace it."""
        if self._latest is not None and self._latest.round_number < self._torus.rounds:
            self._hold_if_new(self._latest)

    def _hold_if_new(self, change: _Change) -> None:
        if not change.frame.looks_like(self._held_frame):
            self._hold(change.round_number, change.frame)
