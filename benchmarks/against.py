"""What a user waits for, as a ratio to another checkout in the same run. Exits 1 if one is much slower.

Usage: python -m benchmarks.against CHECKOUT, where CHECKOUT has been set up with `make test` or `make bench`.
Each side runs its own `benchmarks.service`, with its own defaults, and the two take turns.
"""

import json
import statistics
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
ROUNDS = 3
SLOWEST_RATIO = 1.15
MEASURE = "import json, benchmarks.service as service; print(json.dumps(list(service.waiting_times())))"


def figures(checkout):
    """Each waiting time of one round by its label, in seconds."""
    command = [checkout / ".venv/bin/python", "-c", MEASURE]
    printed = subprocess.run(command, cwd=checkout, stdout=subprocess.PIPE, text=True, check=True).stdout
    rows = json.loads(printed.splitlines()[-1])
    return {label: float(figure[:-2]) for label, figure, _bar, _passed in rows if figure.endswith(" s")}


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    theirs, ours = [], []
    for _round in range(ROUNDS):
        theirs.append(figures(Path(sys.argv[1]).resolve()))
        ours.append(figures(HERE))
    slower = False
    for label in [label for label in ours[0] if label in theirs[0]]:
        here = statistics.median(found[label] for found in ours)
        there = statistics.median(found[label] for found in theirs)
        print(f"{label}: {here / there:.2f} times ({here:g} against {there:g})")
        slower |= here / there > SLOWEST_RATIO
    sys.exit(slower)


if __name__ == "__main__":
    main()
