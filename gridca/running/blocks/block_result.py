"""What a run in blocks returns."""

from pathlib import Path
from typing import Any

from gridca.running.blocks import stores


class BlockResult:
    """A run in blocks, with the figures of a `Result`. If it was stored, `labels` and `anchors` are Zarr arrays."""

    def __init__(self, summary: dict[str, Any], path: Path | None) -> None:
        self._summary, self.path = summary, path
        self.valid: bool = summary["valid"]
        self.rounds: int = summary["rounds"]
        self.round_bound: int | None = summary["round_bound"]
        self.randomised: bool = summary["randomised"]
        self.seed: int = summary["seed"]
        halting = summary["halting_rounds"]
        self.halting_rounds: dict[int, int] | None = halting and {
            int(at): count for at, count in halting.items()
        }
        self.audit: None = None
        self.anchor_count: int | None = summary["anchor_count"]
        self.method: str = summary["method"]
        self.backend: str = summary["backend"]
        self.device: str = summary["device"]
        self.seconds: float = summary["seconds"]
        self.shape: tuple[int, ...] = tuple(summary["shape"])

    @property
    def labels(self) -> Any:
        return self.path and stores.open_array(self.path, "labels").zarr

    @property
    def anchors(self) -> Any:
        return (
            None
            if self.anchor_count is None
            else self.path and stores.open_array(self.path, "anchors").zarr
        )

    def summary(self) -> dict[str, Any]:
        return dict(self._summary)
