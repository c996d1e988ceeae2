#!/usr/bin/env python3
"""Real programs give right results and no report: briefly, or at length in the long tier."""

import sys
from pathlib import Path
from typing import Callable

sys.dont_write_bytecode = True
sys.path.append(str(Path(__file__).resolve().parents[1] / "bench"))
import run_support as support
from workloads import WORKLOADS, Setting, Workload

ALGORITHMS = ["adaptive", "ticket", "mcs"] if support.LONG else ["mcs"]
SCALE = 3 if support.LONG else 0.05


class Programs(support.Case):
    pass


def make_test(workload: Workload) -> Callable[[Programs], None]:
    def test(self: Programs) -> None:
        if not workload.is_installed():
            self.skipTest(f"needs {' and '.join(workload.needs)}")
        for mode in [[], ["--fast"], *(["--algorithm", name] for name in ALGORITHMS)]:
            with self.subTest(mode=mode):
                workload.run(Setting([str(support.LG_RUN), *mode], support.environment(), SCALE))

    return test


for each in WORKLOADS:
    setattr(Programs, f"test_{each.name}", make_test(each))

support.main()
