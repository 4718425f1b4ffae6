"""The classic algorithms beside the synthesised tables, into outputs/results/classics.

Delete that folder first to measure again; otherwise its rows are kept.
"""

from pathlib import Path

import gridca

OUT = Path(__file__).resolve().parents[1] / "outputs/results/classics"
SIZES = [16 << i for i in range(9)]

if __name__ == "__main__":
    gridca.scale("mis", SIZES, OUT, seeds="0-2", methods="table,luby")
    gridca.scale("5-colouring", SIZES, OUT, seeds="0-2", methods="table,random-trial")
    gridca.scale(
        "5-colouring", SIZES, OUT, methods="cole-vishkin,linial"
    )  # their rounds do not depend on the IDs
