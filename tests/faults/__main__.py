"""Runs many histories: `python -m tests.faults [SEEDS [FIRST [KIND...]]]`, of every kind unless some are named."""

import sys
import time
from collections import Counter

import tests.conftest  # noqa: F401 (keeps boto3 away from real credentials)
from tests.faults import history, restoring

KINDS = {
    "store": history.run,
    "reversals": history.run_reversals,
    "past": history.run_past_reads,
    "flows": history.run_flows,
    "queries": history.run_queries,
    "restores": lambda seed: ([("restore", f"a sweep changed {each}") for each in restoring.run(seed)], Counter()),
}


def main(count=1000, first=0, *kinds):
    count, first, tally, failed = int(count), int(first), Counter(), []
    for seed in range(first, first + count):
        outcomes = [KINDS[kind](seed) for kind in kinds or KINDS]
        violations = [violation for found, _ in outcomes for violation in found]
        tally = sum((counted for _, counted in outcomes), tally)
        if violations:
            failed.append(seed)
            print(f"seed {seed} breaks {violations[0][0]}: {violations[0][1]}", flush=True)
        if (seed + 1) % 25 == 0:
            print(f"through seed {seed}: {len(failed)} failed", file=sys.stderr, flush=True)
    for name, number in sorted(tally.items()):
        print(f"{number:9,}  {name}")
    print(f"{count - len(failed):,} of {count:,} seeds passed, in {time.process_time():.0f} s of CPU.")
    return bool(failed)


sys.exit(main(*sys.argv[1:]))
