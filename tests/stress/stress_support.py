"""Running lg-stress from the top of the build tree, and reading what it says."""

import json
import os
import subprocess
import unittest
from typing import Any, Dict, Optional

STRESS = os.environ.get("LG_STRESS", "tools/lg-stress")
KINDS = {"free", "double", "other", "wrong-lock", "failed-try"}
READ_KINDS = {"read-other", "read-double", "read-of-write", "write-of-read"}
KINDS_WITHOUT_OWNER = {"free", "double", "wrong-lock", "read-double"}

Json = Dict[str, Any]


def environment(**settings: str) -> Dict[str, str]:
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("LOCKGUARD_")}
    return {**inherited, **settings}


def keep_to_one_cpu() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def run(
    arguments: str, program: str = STRESS, one_cpu: bool = False, **settings: str
) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(
        [program, *arguments.split(" ")],
        env=environment(**settings),
        preexec_fn=keep_to_one_cpu if one_cpu else None,
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )


def algorithms() -> Dict[str, Json]:
    return {entry["name"]: entry for entry in json.loads(run("--list --json").stdout)}


class StressTest(unittest.TestCase):
    maxDiff: Optional[int] = None

    def report(
        self,
        status: int,
        arguments: str,
        program: str = STRESS,
        one_cpu: bool = False,
        **settings: str,
    ) -> Json:
        """The JSON of a run that must end with this status and say nothing on stderr."""
        done = run(f"--json {arguments}", program, one_cpu, **settings)
        self.assertEqual(done.stderr, "")
        report: Json = json.loads(done.stdout)
        failed = [result for result in report["results"] if result["verdict"] != "ok"]
        self.assertEqual(done.returncode, status, f"seed {report['seed']}: {failed}")
        self.assertEqual((report["ok"], report["failed"]), (status == 0, len(failed)))
        return report
