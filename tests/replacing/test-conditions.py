#!/usr/bin/env python3
"""Condition variables with replaced mutexes."""

import sys
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "run"))
import run_support as support
from run_support import BUILD, lg_run, run

CONDITIONS = BUILD / "tests/replacing/conditions"


class Conditions(support.Case):
    def test_they_work_as_with_glibc(self) -> None:
        scenarios = run(CONDITIONS).stdout.split()
        self.assertTrue(scenarios)
        for scenario in scenarios:
            for mode in support.modes(["adaptive", "mcs"]):
                with self.subTest(scenario=scenario, mode=mode):
                    self.assert_silent(lg_run(*mode, CONDITIONS, scenario))


if __name__ == "__main__":
    support.main()
