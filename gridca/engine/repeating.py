"""Repeating rules until every node has halted."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from gridca.engine.subgrids import in_core
from gridca.engine.tracing import stencils as tracing
from gridca.engine.tracing.draws import Keys
from gridca.engine.tracing.stencils import Condition, Rule, Stencil
from gridca.engine.tracing.values import Value, truth, where
from gridca.support.errors import InputError, TraceError
from gridca.support.text import counted

if TYPE_CHECKING:
    from gridca.engine.torus import Torus


def _unless(halted: Value, torus: "Torus", rule: Rule) -> Stencil:
    """A halted node keeps its state. So it makes no difference to it how long the others take."""
    stencil, node = torus._trace(rule, {}), torus._node()
    stores = (
        store._replace(value=where(halted, node[str(store.name)], store.value))
        for store in stencil.stores
    )
    return replace(stencil, stores=tuple(stores))


def repeat(torus: "Torus", rules: Sequence[Rule], until: Condition, limit: int) -> Counter[int]:
    """Returns how many nodes of the core halted after each number of rounds."""
    everywhere = tracing.call(until, torus._node(), {}, lambda result: Stencil((), truth(result)))
    if everywhere.radius:
        raise TraceError(
            "`until` may read only the node's own fields; let a rule store what it needs in one"
        )
    (halted,) = everywhere.roots
    stencils = [_unless(halted, torus, rule) for rule in rules]
    # The loop has keys of its own, so that later draws do not depend on its length.
    keys = Keys(torus._keys.take() if any(stencil.key is not None for stencil in stencils) else 0)
    steps = [(torus._stepper(stencil), set(stencil.written_names)) for stencil in stencils]
    counters = (
        [everywhere]
        if torus._subgrid is None
        else [everywhere, Stencil((), halted & in_core(torus._subgrid))]
    )
    launches = [(counter, torus._prepare(counter)) for counter in counters]
    started, nodes, halting = torus.rounds, math.prod(torus._fields.sides), Counter[int]()

    def count_running() -> int:
        counts = [torus._fields.run(*launch) for launch in launches]
        halting[torus.rounds - started] += counts[-1] - halting.total()
        return nodes - counts[0]

    running, applied, log = count_running(), 0, torus._log
    for stepper, written in itertools.islice(itertools.cycle(steps), limit * len(steps)):
        if not log.goes_on(applied, running):
            break
        torus._apply(stepper, keys, 1)
        applied += 1
        if written.intersection(everywhere.read_names):
            running = count_running()
    if log.goes_on(applied, running):
        raise InputError(
            f"{running:,} of {counted(nodes, 'node')} had not halted at the limit of {counted(limit, 'repetition')} "
            f"({counted(torus.rounds - started, 'round')}); mend the rules or `until`, or raise `limit`"
        )
    log.lengths.append(applied)
    return +halting
