#!/usr/bin/env python3
"""Measures what lg-run costs on real programs and on empty lock-unlock loops.

Each round runs both sides back to back, in alternating order. The overhead is the median of the
rounds' ratios, and the range holds the true median with about 95% confidence. A program's time is
from its start to its end, lg-run's own start included; memcached's is that of its clients.
"""

import argparse
import json
import math
import statistics
import sys
import time
from pathlib import Path
from typing import Any, Dict, List, Optional, Tuple

sys.dont_write_bytecode = True
from run_support import environment
from workloads import WORKLOADS, Setting, Workload, WrongResult, timed

LOOPS = ["mutex_with_threads", "mutex_without_threads", "read_hold", "write_hold", "spinlock"]
PROGRAM_TARGET, LOOP_TARGET = 3, 15
FEWEST_ROUNDS = 6  # with fewer, even the whole range is not 95% sure


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--lg-run", type=Path, default=Path("tools/lg-run"), help="in a build tree (%(default)s)")
    add("--algorithm", help="passed to lg-run")
    add("--compare-check", action="store_true", help="against LOCKGUARD_CHECK=0, not no lg-run")
    add("--rounds", type=int, help="for each workload (as many as fit in --seconds)")
    add("--seconds", type=float, default=20, help="for each program (%(default)s)")
    add("--quick", action="store_true", help="give the programs a fifth of the work; no loops")
    add("--only", default="", metavar="TEXT", help="the workloads whose name has this in it")
    add("--json", type=Path, metavar="FILE", help="also write every figure there")
    options = parser.parse_args()
    if not options.lg_run.is_file():
        parser.error(f"{options.lg_run} is not there; run make first")
    if options.rounds is not None and options.rounds < 1:
        parser.error("--rounds must be at least 1")
    return options


def loop_workload(program: Path, name: str) -> Workload:
    def run(setting: Setting) -> float:
        return float(timed(setting, "", str(program), name)[1]) / 1e9

    return Workload(f"loop {name}", run, [str(program)])


def confidence_range(ratios: List[float]) -> Tuple[float, float]:
    """By the sign test, so it assumes nothing about the noise. Few rounds give the whole range."""
    ordered = sorted(ratios)
    outside = max(0, math.floor(len(ordered) / 2 - math.sqrt(len(ordered))))
    return ordered[outside], ordered[-1 - outside]


def measure(
    workload: Workload, sides: List[Setting], rounds: Optional[int], seconds: float
) -> Dict[str, Any]:
    times: List[List[float]] = [[], []]
    end = time.monotonic() + seconds
    while len(times[0]) < (rounds or 1) or (rounds is None and time.monotonic() < end):
        for side in (0, 1) if len(times[0]) % 2 else (1, 0):
            times[side].append(workload.run(sides[side]))
    percents = [100 * (measured / baseline - 1) for baseline, measured in zip(*times)]
    return {
        "baseline_seconds": times[0],
        "measured_seconds": times[1],
        "overhead_percent": statistics.median(percents),
        "range_percent": confidence_range(percents),
    }


def print_row(name: str, figures: Dict[str, Any], target: Optional[int]) -> None:
    factor, unit = (1e9, "ns") if name.startswith("loop") else (1e3, "ms")
    baseline = statistics.median(figures["baseline_seconds"]) * factor
    low, high = figures["range_percent"]
    row = f"{name:28}{baseline:8.1f} {unit}{figures['overhead_percent']:+9.1f}%"
    row += f"{low:+8.1f} to {high:+6.1f}{len(figures['baseline_seconds']):8}"
    if target is not None:
        verdict = "met" if high <= target else "missed" if low > target else "within the noise"
        if len(figures["baseline_seconds"]) < FEWEST_ROUNDS:
            verdict = "too few rounds"
        row += f"  {target}%: {verdict}"
    print(row, flush=True)


def main() -> int:
    options = parse_options()
    lg_run = options.lg_run.resolve()
    prefix = [str(lg_run), *(["--algorithm", options.algorithm] if options.algorithm else [])]
    measured = Setting(prefix, environment(), 0.2 if options.quick else 1)
    baseline = measured._replace(prefix=[])
    if options.compare_check:
        baseline = measured._replace(environment=environment(LOCKGUARD_CHECK="0"))
    has_targets = not options.algorithm and not options.compare_check

    plan = [(workload, options.seconds, PROGRAM_TARGET) for workload in WORKLOADS]
    for name in [] if options.quick else LOOPS:
        workload = loop_workload(lg_run.parents[1] / "tests/run/loop", name)
        plan.append((workload, options.seconds / 8, LOOP_TARGET))

    print(f"{'':28}{'baseline':>11}{'overhead':>10}{'range':>18}{'rounds':>8}")
    results: Dict[str, Any] = {}
    status = 0
    for workload, seconds, target in plan:
        if options.only not in workload.name:
            continue
        if not workload.is_installed():
            print(f"{workload.name:28}needs {' and '.join(workload.needs)}")
            continue
        try:
            figures = measure(workload, [baseline, measured], options.rounds, seconds)
            results[workload.name] = figures
            print_row(workload.name, figures, target if has_targets else None)
        except WrongResult as error:
            print(f"{workload.name:28}FAILED: {error}")
            status = 1
    if options.json:
        options.json.write_text(json.dumps(results, indent=1) + "\n")
    return status


if __name__ == "__main__":
    sys.exit(main())
