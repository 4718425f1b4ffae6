"""Results, on standard output."""

import itertools
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from gridca import BlockResult, Result, Verdict

Arguments = dict[str, Any]  # the options that were given, by the names of the function's parameters


class Answer(NamedTuple):
    """What a command prints with and without --json. A negative answer has exit status 1."""

    data: dict[str, Any]
    lines: list[str]
    positive: bool = True


def table(rows: Iterable[tuple[str, object]]) -> list[str]:
    return [f"{name:<10} {value}" for name, value in rows if value is not None]


def paragraph(name: str, text: str | None) -> list[tuple[str, object]]:
    """Rows for `table` that fit 80 columns."""
    return [("" if i else name, line) for i, line in enumerate(textwrap.wrap(text or "", 69))]


def shape_text(shape: Iterable[int] | None) -> str | None:
    return None if shape is None else "x".join(map(str, shape))


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.1f} ms" if seconds < 1 else f"{seconds:.2f} s"


def _rounds_text(result: "Result | BlockResult") -> str:
    if result.randomised:
        return (
            f"{result.rounds} (randomised with seed {result.seed}, so there is no worst-case bound)"
        )
    if result.round_bound is None:
        return f"{result.rounds} (no bound is declared)"
    kind = "declared" if result.summary().get("algorithm_digest") else "worst-case"
    return f"{result.rounds} ({kind} bound {result.round_bound})"


def _halting_text(halting: dict[str, int]) -> str:
    sums = dict(zip(halting, itertools.accumulate(halting.values()), strict=True))
    nodes = sum(halting.values())
    half, most = (next(at for at in sums if 100 * sums[at] >= share * nodes) for share in (50, 99))
    return f"half of the nodes by round {half}, 99% by round {most}, all by round {max(map(int, halting))}"


def run_answer(result: "Result | BlockResult", arguments: Arguments) -> Answer:
    data = result.summary()
    ids = f"{data['ids']} {data['id_bits']}-bit IDs" + (
        f", seed {data['seed']}" if data["ids"] == "random" else ""
    )
    ids += "" if data.get("scramble", True) else ", not scrambled"
    method = [data["method"]]
    if "k" in data:
        method += [f"k = {data['k']}", data["norm"]]
    if "window" in data:
        method.append(f"window {data['window']}, {data['tiles']:,} tiles")
    if "cut" in data:
        method.append("p = {}, q = {}, r = {}".format(*data["cut"]))
    method += [f"{name} = {value}" for name, value in data.get("constants", {}).items()]
    method += [
        f"{name.replace('_', ' ')} {data[name]}"
        for name in ("variant", "told_n", "colours", "nodes")
        if name in data
    ]
    blocks = (
        f"{data['blocks']:,} of {shape_text(data['block'])}, {data['resumed_blocks']:,} resumed"
        if "block" in data
        else None
    )
    anchors = None if result.anchor_count is None else f"{result.anchor_count:,}"
    lines = table(
        [
            ("problem", data["problem"]),
            ("torus", f"{shape_text(result.shape)}, {ids}"),
            ("method", ", ".join(method)),
            ("note", data["reason"]),
            (
                "backend",
                f"{result.backend} on {result.device}" + (", stepwise" if data["stepwise"] else ""),
            ),
            ("blocks", blocks),
            ("anchors", anchors),
            ("rounds", _rounds_text(result)),
            ("halting", data["halting_rounds"] and _halting_text(data["halting_rounds"])),
        ]
    )
    lines += ["", f"{'stage':<16}{'rounds':>7}{'time':>12}"]
    for name, stage in data["stages"].items():
        lines.append(f"{name:<16}{stage.get('rounds', ''):>7}{duration(stage['seconds']):>12}")
    lines.append(f"{'total':<16}{result.rounds:>7}{duration(result.seconds):>12}")
    extras = {
        "synthesis": data.get("synthesis_seconds", 0),
        "compiling": data.get("compile_seconds", 0),
    }
    lines += [
        f"{f'({name})':<23}{duration(seconds):>12}"
        for name, seconds in extras.items()
        if seconds >= 0.001
    ]
    lines += ["", *table(("wrote", arguments.get(name)) for name in ("out", "image", "animate"))]
    lines += table(
        [("verdict", "valid" if result.valid else f"INVALID: {data['violations']:,} violations")]
    )
    if (audit := result.audit) is not None:
        word = "FAILED" if not audit.passed else "passed" if audit.complete else "passed in part"
        lines += table([("audit", f"{word}: {audit.reason}")])
    return Answer(data, lines, result.valid and (audit is None or audit.passed))


def verdict_answer(verdict: "Verdict") -> Answer:
    count, d = verdict.violations, len(verdict.shape)
    word, axes = "valid" if verdict.valid else "INVALID", ", ".join(["…", "z", "y", "x"][-d:])
    lines = [
        f"{word}: {count:,} violation{'s' * (count != 1)} on {shape_text(verdict.shape)} nodes"
    ]
    lines += [
        f"  [{axes}] = {list(at)}: {why}"
        for at, why in zip(verdict.positions, verdict.reasons, strict=True)
    ]
    if count > len(verdict.positions):
        lines.append(f"  and {count - len(verdict.positions):,} more")
    return Answer({"valid": verdict.valid, **vars(verdict)}, lines, verdict.valid)
