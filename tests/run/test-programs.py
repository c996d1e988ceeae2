#!/usr/bin/env python3
"""Real programs give right results and no report: briefly, or at length in the long tier."""

import sys
from typing import Callable

sys.dont_write_bytecode = True
import run_support as support
from workloads import WORKLOADS, Setting, Workload

ALGORITHMS = ["adaptive", "ticket", "mcs"] if support.LONG else ["adaptive", "mcs"]
SCALE = 3 if support.LONG else 0.1


class Programs(support.Case):
    pass


def make_test(workload: Workload) -> Callable[[Programs], None]:
    def test(self: Programs) -> None:
        if not workload.is_installed():
            self.skipTest(f"needs {' and '.join(workload.needs)}")
        for mode in [[], *(["--algorithm", name] for name in ALGORITHMS)]:
            with self.subTest(mode=mode):
                workload.run(Setting([str(support.LG_RUN), *mode], support.environment(), SCALE))

    return test


for each in WORKLOADS:
    setattr(Programs, f"test_{each.name}", make_test(each))

support.main()
