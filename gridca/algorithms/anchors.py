"""S_k: a maximal independent set of the power G^(k), deterministic and O(log* n) for all IDs.

A fixed number of greedy steps on scrambled IDs decides every node on ordinary inputs. Whoever is left
is coloured by Linial's and the additive-group reduction, and then joins by colour class.
"""

from gridca.algorithms import colour_reduction
from gridca.algorithms.greedy import Greedy, is_tuned, start_greedy
from gridca.algorithms.schedule import Schedule
from gridca.algorithms.scramble import scramble
from gridca.engine.torus import Torus
from gridca.engine.workbench import Workbench
from gridca.support.geometry import Power

GREEDY, LINIAL, ADDITIVE, CLASSES = "greedy", "linial", "additive-group", "colour-classes"


def bytes_per_node(torus: Torus, power: Power, id_bytes: int, worst_case: bool) -> float:
    """An upper estimate of the memory that `find_anchors` holds at once."""
    held = id_bytes + 0.5 if is_tuned(torus, power) else 3 * id_bytes + 4
    if not worst_case:
        return held
    colour_bytes = 2 if power.degree <= 24 else 4 if power.degree <= 10_000 else 8
    return max(held, id_bytes + colour_bytes + 3.5) + torus.stepwise * power.degree * (id_bytes + 1)


def find_anchors(
    torus: Torus, schedule: Schedule, stage: str | None = None, core: tuple[slice, ...] | None = None
) -> Greedy:
    """Turn the field `id`, or the scrambled IDs in `key`, into anchors, in at most `schedule.round_bound` rounds.

    `stage` renames its stages.
    """
    bench = Workbench(torus)
    with torus.stage(stage or GREEDY):
        if "id" in torus:
            torus.step(lambda node: {"id": scramble(node.id)})
            bench.rename("id", "key")
        greedy = start_greedy(torus, schedule.power)
        greedy.core = core
        greedy.run(schedule.greedy_steps)
    if greedy.undecided:
        with torus.stage(stage or LINIAL):
            bench.discard("least")
            greedy.expose("undecided")
            colour_reduction.linial(torus, schedule)
        with torus.stage(stage or ADDITIVE):
            colour_reduction.additive_group(torus, schedule)
        with torus.stage(stage or CLASSES):
            # With colours as keys, a greedy step decides at least the two lowest classes left.
            greedy.key_name = "colour"
            greedy.run(-(-schedule.colours // 2))
    assert not greedy.undecided, "every colour class has had its turn"
    greedy.tidy()
    return greedy
