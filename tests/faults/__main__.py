"""Runs many histories: `python -m tests.faults [SEEDS [FIRST]]`."""

import sys
import time
from collections import Counter

import tests.conftest  # noqa: F401 (keeps boto3 away from real credentials)
from tests.faults import history, restoring


def main(count=1000, first=0):
    tally, failed = Counter(), []
    for seed in range(first, first + count):
        outcomes = history.run(seed), history.run_reversals(seed), history.run_past_reads(seed), history.run_flows(seed)
        violations = [violation for outcome in outcomes for violation in outcome.violations]
        violations += (("restore", f"a sweep changed {each}") for each in restoring.run(seed))
        tally = sum((outcome.tally for outcome in outcomes), tally)
        if violations:
            failed.append(seed)
            print(f"seed {seed} breaks {violations[0][0]}: {violations[0][1]}", flush=True)
        if (seed + 1) % 25 == 0:
            print(f"through seed {seed}: {len(failed)} failed", file=sys.stderr, flush=True)
    for name, number in sorted(tally.items()):
        print(f"{number:9,}  {name}")
    print(f"{count - len(failed):,} of {count:,} seeds passed, in {time.process_time():.0f} s of CPU.")
    return bool(failed)


sys.exit(main(*map(int, sys.argv[1:])))
