"""Seeded damage to files: to their bytes, as a disk does it, and to their JSON, as a hand does."""

import json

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
    at, junk = rng.randrange(len(data)), rng.randbytes(rng.choice([1, 4, 40]))
    return rng.choice(
        [
            data[:at],
            data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :],
            data[:at] + junk + data[at + len(junk) :],
            data[:at] + junk + data[at:],
            data[:at] + data[at + len(junk) :],
        ]
    )


def edit_data(data, rng):
    """Replace, remove or repeat one part, at a random depth."""
    if not isinstance(data, dict | list) or not data:
        return (
            data + rng.choice([-1, 1])
            if type(data) is int and rng.random() < 0.5
            else rng.choice(ODD_VALUES)
        )
    data = data.copy()
    key, action = (
        rng.choice(list(data) if isinstance(data, dict) else range(len(data))),
        rng.random(),
    )
    if action < 0.1:
        del data[key]
    elif action < 0.2:
        data[key] = rng.choice(ODD_VALUES)
    elif action < 0.25 and isinstance(data, list):
        data.insert(key, data[key])
    else:
        data[key] = edit_data(data[key], rng)
    return data


def damage_json(data, rng):
    return (
        damage_bytes(data, rng)
        if rng.random() < 0.25
        else json.dumps(edit_data(json.loads(data), rng)).encode()
    )
