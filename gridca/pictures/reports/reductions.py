"""Local maps between problems, drawn."""

from gridca.checkers.local_maps import LocalMap
from gridca.checkers.reductions import Construction, Reduction
from gridca.pictures.reports.markup import Markup, join, tag
from gridca.pictures.reports.patterns import Sketches, shelf
from gridca.pictures.reports.proofs import LowerBound
from gridca.theory.explaining import in_words

_MOST_SHOWN = 24


def _map(local_map: LocalMap, sketches: Sketches) -> Markup:
    """`sketches` are for the source."""
    target, windows = local_map.target, local_map.windows
    parts = []
    for channel, (names, window) in enumerate(zip(target.channel_labels, windows, strict=True)):
        is_node = target.node_labels and channel == len(windows) - 1
        place = (
            "a node"
            if is_node
            else f"an edge along {'xyz'[channel] if channel < 3 else 'a further axis'}"
        )
        cells, table = window.cells, list(window.label_of.items())
        shown = (
            sketches.pattern(cells, seen, f"→ {names[label]}")
            for seen, label in table[:_MOST_SHOWN]
        )
        parts += [
            tag("p", f"The map gives {place} its new label from these:"),
            shelf(shown, len(table)),
        ]
    return join(parts)


def reduction_evidence(reduction: Reduction, sketches: Sketches) -> Markup:
    target, proof = reduction.map.target, reduction.proof
    return join(
        [
            tag("p", f"A local map takes every solution to a solution of {target.name}."),
            _map(reduction.map, sketches),
            tag("h3", f"Why {target.name} has no fast algorithm"),
            tag("p", in_words(target, proof)),
            LowerBound(target, sketches.of(target), None).draw(proof),
        ]
    )


def construction_evidence(construction: Construction, sketches: Sketches) -> Markup:
    source = construction.map.source
    cited = tag(
        "p",
        f"The algorithm for {source.name} is cited from the paper, and is not part of the certificate.",
    )
    if source.same_rules(construction.map.target):
        return cited
    return join([cited, _map(construction.map, sketches.of(source))])
