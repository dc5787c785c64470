"""A long run of every hard kind of LP against planted answers and HiGHS.

python -m benchmarks.differential [MEMBERS] [--seed N] [--publish]
"""

import argparse
import sys
import warnings
from collections import Counter
from itertools import count

import numpy as np

from benchmarks.pages import publish, table
from gpusimplex import SolveWarning, available_backends, solve_batch
from tests.support.kinds import KINDS, LARGE
from tests.support.oracle import UNKNOWN, flaws

FLAWS = "wrong", "unproved", "unsolved"
_BATCH, _LARGE_BATCH = 250, 4


def run(members: int, first_seed: int) -> tuple[Counter[str], dict[str, Counter[str]]]:
    """How many members there were, and each backend's flaws. Every flaw is also printed."""
    seen: Counter[str] = Counter()
    found: dict[str, Counter[str]] = {name: Counter() for name in available_backends()}
    for seed in count(first_seed):
        for name, generate in KINDS.items():
            case = generate(np.random.default_rng(seed), _LARGE_BATCH if name in LARGE else _BATCH)
            seen.update(members=len(case.status), undecided=int((case.status == UNKNOWN).sum()))
            for backend, counts in found.items():
                for flaw, mask in flaws(case, solve_batch(case.problem, backend=backend)).items():
                    counts[flaw] += int(mask.sum())
                    if mask.any():
                        where = np.flatnonzero(mask).tolist()
                        print(
                            f"{flaw}: {backend}, {name}, seed {seed}, members {where}", flush=True
                        )
        if seen["members"] >= members:
            break
    return seen, found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("members", nargs="?", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--publish", action="store_true", help="write to docs/numerics.md")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SolveWarning)
    seen, found = run(arguments.members, arguments.seed)
    rows = (
        [name, f"{seen['members']:,}", *(counts[f] for f in FLAWS)]
        for name, counts in found.items()
    )
    text = table(["Backend", "Members", *(flaw.capitalize() for flaw in FLAWS)], rows)
    text += f"\n\nHiGHS gave no verdict on {seen['undecided']} of them: their proofs decide."
    if arguments.publish:
        publish("numerics.md", "differential", text)
    else:
        print(text)
    return int(any(counts["wrong"] or counts["unproved"] for counts in found.values()))


if __name__ == "__main__":
    sys.exit(main())
