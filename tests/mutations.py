"""Seeded damage to files: to their bytes, as from a bad disk, or to their JSON, as from an edit.

Each function takes a `random.Random`, so that a failure can be repeated from its seed.
"""

import json

# Values of every JSON type, most of which a reader will not expect.
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    3,
    1.5,
    10**30,
    float("nan"),
    "",
    "x",
    "\x1b[31m\udce9",
    [],
    [[]],
    [0, 1],
    {},
    {"a": 1},
]


def damage_bytes(data, rng):
    """The bytes with one fault, at a random place."""
    start = rng.randrange(len(data))
    junk = rng.randbytes(rng.choice([1, 4, 40]))
    end = start + len(junk)
    flipped_byte = data[start] ^ (1 << rng.randrange(8))

    cut_short = data[:start]
    with_flipped_bit = data[:start] + bytes([flipped_byte]) + data[start + 1 :]
    overwritten = data[:start] + junk + data[end:]
    with_insertion = data[:start] + junk + data[start:]
    with_gap = data[:start] + data[end:]
    return rng.choice([cut_short, with_flipped_bit, overwritten, with_insertion, with_gap])


def edit_data(data, rng):
    """A copy of parsed JSON with one part replaced, removed or repeated, at a random depth."""
    has_parts = isinstance(data, dict | list) and len(data) > 0
    if not has_parts:
        if type(data) is int and rng.random() < 0.5:
            return data + rng.choice([-1, 1])
        return rng.choice(ODD_VALUES)

    data = data.copy()
    keys = list(data) if isinstance(data, dict) else range(len(data))
    key = rng.choice(keys)
    draw = rng.random()
    if draw < 0.1:
        del data[key]
    elif draw < 0.2:
        data[key] = rng.choice(ODD_VALUES)
    elif draw < 0.25 and isinstance(data, list):
        data.insert(key, data[key])
    else:
        data[key] = edit_data(data[key], rng)
    return data


def damage_json(data, rng):
    """The bytes of a JSON file after one edit, or sometimes after `damage_bytes`."""
    if rng.random() < 0.25:
        return damage_bytes(data, rng)
    edited = edit_data(json.loads(data), rng)
    return json.dumps(edited).encode()
