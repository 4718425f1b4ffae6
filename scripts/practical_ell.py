"""Count how often the 4-colouring of Section 8 succeeds with a practical value of ℓ.

Usage: practical_ell.py D N SEEDS ELL...

The construction must find a radius for every anchor, which can fail if ℓ is below the proven
value. Each ℓ is tried on the D-dimensional torus of side N, with SEEDS choices of random IDs.
"""

import sys

import gridca


def succeeds(d: int, n: int, ell: int, seed: int) -> bool:
    """Whether the construction gives a valid colouring on the IDs of this seed."""
    try:
        result = gridca.run("4-colouring", n, d=d, method="construction", ell=ell, seed=seed)
    except gridca.NoAlgorithmError:
        return False
    return result.valid


def main() -> None:
    d, n, seed_count, *ells = map(int, sys.argv[1:])
    for ell in ells:
        verified = [seed for seed in range(seed_count) if succeeds(d, n, ell, seed)]
        print(
            f"d = {d}, n = {n}, ℓ = {ell}: {len(verified)} of {seed_count} seeds verified",
            flush=True,
        )


if __name__ == "__main__":
    main()
