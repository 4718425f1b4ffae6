"""The fields of the built-in algorithms, in words."""

_COMMON = {
    "id": "ID",
    "label": "label",
    "edge_x": "east edge",
    "edge_y": "north edge",
    "edge_z": "upward edge",
    "violation": "breaks a rule",
}
_BUILT_IN = {
    "anchor": "is an anchor",
    "undecided": "is undecided",
    "key": "key that it compares",
    "least": "smallest key heard",
    "near": "has heard of a new anchor",
    "hard": "still seeks a colour",
    "reduced": "next colour",
    "stride": "step of its moving colour",
    "missing": "window is not in the table",
    "owner": "ID of its anchor",
    "cell": "code of its place in its cell",
    "reached": "has been reached",
    "leader": "leader so far",
    "place": "code of its place around an anchor",
    "place0": "steps from the leader, first axis",
    "place1": "steps from the leader, second axis",
    "place2": "steps from the leader, third axis",
    "behind": "steps back to a mark",
    "ahead": "steps on to a mark",
    "member": "takes part in the choosing",
    "choice": "choice (0 is none yet)",
    "rank": "place in the queue",
    "slot_at": "code of the way to the member nearby",
    "slot_rank": "that member's place in the queue",
    "slot_choice": "that member's choice",
    "odd": "lies on an odd number of sides",
    "pick": "edge that it would mark",
    "marked": "its edge is marked",
    "touched": "is on a marked edge",
    "colour0": "colour in its row",
    "colour1": "colour in its column",
    "colour2": "colour in its upright line",
    "ticket": "random ticket",
    "decided": "has decided",
    "kept": "has kept its colour",
}


def field_words(built_in: bool) -> dict[str, str]:
    """A user's field may have any of the built-in names, and mean something else."""
    return _COMMON | _BUILT_IN if built_in else dict(_COMMON)
