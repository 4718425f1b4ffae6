"""S_k: a maximal independent set of the power G^(k), deterministic and O(log* n) for all IDs.

A fixed number of greedy steps on scrambled IDs decides every node on ordinary inputs. Whoever is left
is coloured by Linial's and the additive-group reduction, and then joins by colour class.
"""

from gridca.algorithms.anchors import colour_reduction, voronoi
from gridca.algorithms.anchors.greedy import is_tuned, start_greedy
from gridca.algorithms.anchors.schedule import Schedule, default_greedy_steps, schedule_for
from gridca.algorithms.anchors.settings import SCRAMBLED_ID, AnchorsSettings, SkSettings
from gridca.algorithms.ids import Ids
from gridca.algorithms.method import Method, holds
from gridca.algorithms.scramble import scramble
from gridca.algorithms.verifier import judge_anchors
from gridca.engine import Torus, Value, Workbench
from gridca.support.geometry import Cross, Power


def run_s_k(
    torus: Torus,
    schedule: Schedule,
    stage: str | None = None,
    keep_ids: bool = True,
    may_tie: bool = False,
) -> None:
    """Set `anchor` from the field `id`, or from the scrambled IDs in `key`, in at most `schedule.round_bound` rounds.

    `stage` renames its stages. Without `keep_ids`, the IDs are overwritten to save memory. With `may_tie`, they are
    a user's keys, which need not be distinct.
    """
    scrambles = Workbench(torus).log.scrambles

    def order(identifier: Value) -> Value:
        return scramble(identifier) if scrambles else identifier

    with torus.stage(stage or "greedy"):
        if keep_ids:
            torus.add("key", torus.fields["id"])
            torus.step(lambda node: {"key": order(node.id)})
        elif "id" in torus:
            torus.rename("id", "key")
            torus.step(lambda node: {"key": order(node.key)})
        greedy = start_greedy(torus, schedule.power, SCRAMBLED_ID if scrambles else "ID", may_tie)
        # A cross has so many nodes that colour reduction takes hours. No one order of the IDs should lead there.
        greedy.run(schedule.greedy_steps, rescramble=isinstance(schedule.power, Cross))
    if greedy.is_busy:
        colour_reduction.check_cost(schedule, greedy.undecided)
        if may_tie:
            colour_reduction.require_distinct_keys(torus, schedule)
        with torus.stage(stage or "linial"):
            torus.discard("least")
            colour_reduction.linial(torus, schedule)
        with torus.stage(stage or "additive-group"):
            colour_reduction.additive_group(torus, schedule)
        with torus.stage(stage or "colour-classes"):
            # With colours as keys, a greedy step decides at least the two lowest classes left.
            greedy.key_name = "colour"
            greedy.run(-(-schedule.colours // 2))
    greedy.finish()


def run_s_k_from_afar(
    torus: Torus, schedule: Schedule, stage: str, caption: str, marked: str
) -> None:
    """`run_s_k` as a stage of a construction, whose pictures show only who has joined and who is undecided."""
    look = {
        "highlight": "undecided",
        "highlighted": "undecided",
        "marks": "anchor",
        "marked": marked,
    }
    torus.show("undecided", caption, "decided", "plain", **look)
    with Workbench(torus).one_scene():
        run_s_k(torus, schedule, stage)


def s_k_settings(power: Power, greedy_steps: int | None) -> SkSettings:
    """The settings of `anchors_method`, with the number of greedy steps filled in."""
    return SkSettings(power.k, power.norm, schedule_for(power, greedy_steps).greedy_steps)


def anchors_method(
    power: Power, greedy_steps: int | None, keep_ids: bool = False, stage: str | None = None
) -> Method:
    """S_k as a method, which `then` can continue."""
    schedule = schedule_for(power, greedy_steps)
    enough_steps = schedule.greedy_steps >= default_greedy_steps(power)

    def footprint(torus: Torus, ids: Ids) -> float:
        size = ids.dtype.itemsize
        if not is_tuned(torus, power):
            held: float = (5 if isinstance(power, Cross) else 3) * size + 4
        elif isinstance(power, Cross):
            held = size + 1
        else:
            held = 0.5 + power.degree / 15 + (0 if ids.values is None and not keep_ids else size)
        if (ids.kind == "adversarial" and not isinstance(power, Cross)) or not enough_steps:
            colour_bytes = 2 if power.degree <= 24 else 4 if power.degree <= 10_000 else 8
            held = max(held, size + colour_bytes + 3.5) + torus.stepwise * power.degree * (size + 1)
        return held + size if keep_ids else held

    return Method(
        name="anchors",
        title=f"anchors, k = {power.k}{', L∞' if power.norm == 'linf' else ''}",
        run=lambda torus: run_s_k(torus, schedule, stage, keep_ids),
        round_bound=schedule.round_bound,
        usual_rounds=2 * power.radius * schedule.greedy_steps if enough_steps else None,
        least_shape=2 * power.k + 1,  # a ball must not wrap onto itself
        footprint=footprint,
        settings=AnchorsSettings(s_k_settings(power, greedy_steps), voronoi=False),
        on_subgrids=True,
        takes_keys=not keep_ids,
        verify=lambda torus: judge_anchors(torus, power),
    )


def voronoi_method(power: Power, greedy_steps: int | None) -> Method:
    """S_k, followed by the anchors' Voronoi partition."""

    def partition(torus: Torus) -> None:
        with torus.stage("voronoi"):
            torus.rename("id", "owner")
            voronoi.partition(torus, power)

    footprint = holds(2, 5 + 2 * voronoi.check_voronoi(power).itemsize)
    s_k = anchors_method(power, greedy_steps, keep_ids=True)
    return s_k.then(
        partition,
        power.radius,
        footprint,
        cells=power,
        on_subgrids=True,
        settings=AnchorsSettings(s_k_settings(power, greedy_steps), voronoi=True),
    )
