"""How often the construction of Section 8 finds a radius for every anchor, by ℓ. Usage: D N SEEDS ELL..."""

import sys

import gridca

if __name__ == "__main__":
    d, n, seeds, *ells = map(int, sys.argv[1:])
    for ell in ells:
        verified = 0
        for seed in range(seeds):
            try:
                verified += gridca.run(
                    "4-colouring", n, d=d, method="construction", ell=ell, seed=seed
                ).valid
            except gridca.NoAlgorithmError:
                continue
        print(f"d = {d}, n = {n}, ℓ = {ell}: {verified} of {seeds} seeds verified", flush=True)
