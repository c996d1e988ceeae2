#!/usr/bin/env python3
"""Which findings share a report, and what the text and the end of a run show."""

import re
import sys
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "run"))
import run_support as support
from run_support import BUILD, CHECK_LIBRARY, PROGRAMS, environment, lg_run, objects, run

CALLERS = BUILD / "tests/reports/callers"


class Merging(support.Case):
    def expect(self, scenario: str, reports: int, unlocks: int) -> str:
        """Checks lg-run and the bare preload, and gives lg-run's JSON."""
        alone = run(CALLERS, scenario, env=environment(LD_PRELOAD=CHECK_LIBRARY))
        self.assertEqual((alone.returncode, alone.stderr.count("lg-run: refused")), (0, reports))
        self.assertIn(f"summary: {unlocks} stray unlock", alone.stderr)
        errors = lg_run("--json", CALLERS, scenario).stderr
        self.assert_counts(errors, reports, unlocks)
        return errors

    def test_callers_of_a_wrapper(self) -> None:
        sites = objects(self.expect("two_callers", 2, 4), "summary")[0]["sites"]
        self.need_libdw()
        rows = [(s["count"], s["frame"]["function"], s["caller"]["function"]) for s in sites]
        self.assertEqual(rows, [(3, "my_unlock", "deposit"), (1, "my_unlock", "withdraw")])
        text = lg_run(CALLERS, "two_callers").stderr
        self.assertRegex(text, r" 1  pthread_mutex_unlock from my_unlock .*, by way of withdraw at")

    def test_wrappers_around_wrappers(self) -> None:
        self.expect("seven_wrappers", 2, 2)

    def test_kinds_on_one_stack(self) -> None:
        reports = objects(self.expect("two_kinds", 2, 2), "misuse")
        self.assertEqual([report["kind"] for report in reports], ["free-lock", "other-holder"])

    def test_depth_of_a_recursion_makes_no_report(self) -> None:
        self.expect("recursion", 1, 20)

    def test_bound_is_announced_and_spares_other_sites(self) -> None:
        errors = self.expect("many_callers", 101, 151)
        (warning,) = objects(errors, "warning")
        self.assertIn("has had 100 reports", warning["message"])
        counts = [row["count"] for row in objects(errors, "summary")[0]["sites"]]
        self.assertEqual(counts, [1] * 100 + [50, 1])

    def test_without_memory(self) -> None:
        self.expect("no_memory", 1, 1)


class Text(support.Case):
    def test_standard_library_is_folded_in_text_only(self) -> None:
        self.need_libdw()
        command = (PROGRAMS / "standard", "manual_unlock_under_guard")
        text = lg_run(*command).stderr
        folded = r"#0-(\d+) .*~lock_guard.* in the C\+\+ standard library\n +#(\d+) .*::sell"
        ((last, following),) = re.findall(folded, text)
        self.assertEqual(int(last) + 1, int(following))
        self.assertNotIn("gthread", text)
        stack = objects(lg_run("--json", *command).stderr, "misuse")[0]["stack"]
        self.assertEqual(stack[int(following)]["function"], "shop::Clerk::sell(int)")

    def test_pointer_to_hide_errors(self) -> None:
        self.assertIn("use --hide-errors.\n", lg_run(CALLERS, "two_callers").stderr)
        alone = run(CALLERS, "two_callers", env=environment(LD_PRELOAD=CHECK_LIBRARY))
        self.assertIn("use --hide-errors (LOCKGUARD_RUN_HIDE_ERRORS=1).\n", alone.stderr)
        self.assertNotIn("--hide-errors", lg_run("--hide-errors", CALLERS, "two_callers").stderr)


class UnusedRules(support.Case):
    def setUp(self) -> None:
        super().setUp()
        self.rules = self.write("my\x1brules", b"silence library callers\n\nallow library libx*\n")
        self.options = ("--list-unused-rules", "--suppressions", self.rules)

    def test_only_those_that_matched_nothing(self) -> None:
        for extra in ([], ["--error-exitcode=9"], ["--on-misuse=quiet"]):
            result = lg_run(*self.options, *extra, CALLERS, "two_callers")
            line = f"lg-run: {self.folder}/my\\x1brules:3: unused rule: allow library libx*\n"
            self.assertEqual((result.returncode, result.stderr), (0, line))

    def test_json_after_a_correct_program_and_after_a_crash(self) -> None:
        for script in ("true", "kill -KILL $$"):
            errors = lg_run("--json", *self.options, "sh", "-c", script).stderr
            found = [(each["file"], each["line"]) for each in objects(errors, "unused-rule")]
            self.assertEqual(found, [(str(self.rules), 1), (str(self.rules), 3)])


support.main()
