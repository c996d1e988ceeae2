#!/usr/bin/env python3
"""Each kind of hang, held lock and lock order names its lines, and has a twin that stays silent."""

import signal
import sys
from typing import Iterable, List, Sequence, Tuple

sys.dont_write_bytecode = True
import hangs_support as support
from hangs_support import MODES, STRICT, Json, Play, mark_of, number_of, play_all, run_support

EVERY_KIND = "mcnebiwpsaqyfog"
EXIT = ("--on-hang", "exit")
# What a finding says of each thread: its call's mark, and the number and the mark of each hold.
Chapter = Tuple[str, List[Tuple[int, str]]]
WANTS: Chapter = ("want", [])
HOLDS: Chapter = ("", [(0, "take")])


def each(kinds: str, *threads: str, options: Sequence[str] = EXIT) -> List[Play]:
    """Two locks of each kind. An algorithm replaces only mutexes."""
    modes = {kind: MODES if kind in "mn" else MODES[:1] for kind in kinds}
    return [Play(2 * kind, threads, [*options, *mode]) for kind in kinds for mode in modes[kind]]


def chapters(finding: Json) -> List[Chapter]:
    return sorted(
        (mark_of(part), [(number_of(hold), mark_of(hold)) for hold in part["holds"]])
        for part in finding.get("threads") or finding["edges"]
    )


class Case(support.Case):
    def assert_found(
        self, plays: Iterable[Play], name: str, *expected: Chapter, status: int = 1
    ) -> None:
        category, kind = name.split()
        for outcome in play_all(plays):
            found = [(one["kind"], chapters(one)) for one in outcome.findings(category)]
            self.assertEqual((outcome.status, found), (status, [(kind, sorted(expected))]), outcome)


class Hangs(Case):
    def test_own_lock(self) -> None:
        plays = each("mcbiog", "L0 l0") + each("wp", "R0 l0") + [Play("s", ["L0 l0"])]
        self.assert_found(plays, "hang self", ("want", [(0, "take")]))
        self.assert_found(each("m", "L0 H0"), "hang self", ("handler", [(0, "take")]))

    def test_cycle_of_every_kind_while_another_thread_runs(self) -> None:
        plays = each(EVERY_KIND, "B P", "L0 B l1", "L1 B l0")
        pairs = ("mw", "og", "ai", "gp", "fq")
        plays += [Play(pair, ["B P", "L0 B l1", "L1 B l0"]) for pair in pairs]
        plays += each("wpy", "R0 B l1", "R1 B l0") + each("wpy", "L0 B r1", "L1 B r0")
        self.assert_found(plays, "hang cycle", ("want", [(0, "take")]), ("want", [(1, "take")]))

    def test_long_cycles(self) -> None:
        def table(size: int) -> Play:
            return Play("m" * size, [f"L{i} B l{(i + 1) % size}" for i in range(size)])

        seats: List[Chapter] = [("want", [(i, "take")]) for i in range(100)]
        self.assert_found([table(100)], "hang cycle", *seats)
        (hang,) = play_all([table(300)])[0].findings("hang")
        self.assertEqual(len(hang["threads"]) + hang["left_out"], 300)

    def test_join(self) -> None:
        plays = each("mwiaog", "L0 B J1", "B l0") + each("mo", "L0 B S200 J1", "B l0")
        self.assert_found(plays, "hang cycle", ("join", [(0, "take")]), WANTS)
        joins = [Play("m", ["J1", "J2", "J0"])]
        self.assert_found(joins, "hang cycle", *[("join", [])] * 3)

    def test_condition_wait_needs_its_mutex_back(self) -> None:
        plays = each("mg", "B L0 l1", "L1 L0 B C0")
        waits: List[Chapter] = [("condition", [(1, "take")]), ("want", [(0, "take")])]
        self.assert_found(plays, "hang cycle", *waits)
        self.assert_found(
            each("m", "L0 B C0", "B L0"), "hang holder-exited", ("condition", []), HOLDS
        )

    def test_second_read_behind_a_writer(self) -> None:
        # Reads get through until the writer waits.
        plays = each("p", "R0 B" + " r0 V0 S10" * 2000, "B l0")
        self.assert_found(plays, "hang cycle", ("want", [(0, "take")]), WANTS)

    def test_holder_is_gone(self) -> None:
        plays = each("mnewpsaqyog", "J1 l0", "L0") + each("w", "J1 l0", "R0")
        plays += each("mpog", "B l0", "L0 B S200") + each("m", "B N1 l0", "L0 B P")
        self.assert_found(plays, "hang holder-exited", WANTS, HOLDS)
        self.assert_found(
            each("mwao", "B F l0", "L0 B P"), "hang holder-lost-in-fork", WANTS, HOLDS
        )
        # glibc refuses the child's unlock of these kinds, as the child has a new id.
        plays = each("m", "L0 F l0") + each("eb", "L0 F u0 l0")
        self.assert_found(plays, "hang self", ("want", [(0, "take")]))

    def test_copy(self) -> None:
        plays = each("mb", "L0 K0 U0 l1") + each("m", "B l1", "L0 K0 U0 B P")
        self.assert_found(plays, "hang copy", WANTS)

    def test_stall(self) -> None:
        options = [*EXIT, "--stall", "0.2"]
        self.assert_found(
            each("mwpsiafog", "L0 B P", "B l0", options=options), "hang stall", WANTS, HOLDS
        )
        self.assert_found(
            each("m", "L0 B P", "B D0", options=options), "hang stall", ("try", []), HOLDS
        )
        self.assert_found(each("h", "L0 l0", options=options), "hang stall", WANTS)

    def test_condition_wait_keeps_further_levels(self) -> None:
        plays = [Play("n", ["L0 L0 B C0", "B l0"], [*EXIT, "--stall", "1"])]
        self.assert_found(plays, "hang stall", WANTS, HOLDS)

    def test_stopped_time_is_no_stall(self) -> None:
        options = [*EXIT, "--stall", "3"]
        self.assert_quiet(each("mwpiaqfog", "L0 B S100 Q4500 U0", "B l0 U0", options=options))

    def test_twins_are_silent(self) -> None:
        self.assert_quiet(
            each(EVERY_KIND.replace("s", ""), "L0 B S1300 U0", "L1 B l0 U0 U1", options=STRICT)
            + each("mwa", "L0 B l1 U1 U0", "L1 B D0 U1", options=STRICT)
            + each("bf", "J1 l0 U0", "L0", options=STRICT)
            + each("n", "L0 L0 U0 U0", options=STRICT)
            + each("w", "R0 B S1300 r0 V0 V0", "B l0 U0", options=STRICT)
            + each("m", "L0 B J1 U0", "B S1300", options=STRICT)
            + each("mg", "B L0 S1300 U0 E", "L0 B C0", options=STRICT)
            + each("mw", "L0 B S700 G1 S100 l1 U1 U0", "B l0 U0", options=EXIT)
            + each("h", "L0 B l0 U0", "B S1300 U0", options=STRICT)
            + each("m", "L0 B S100 U0", "B l0 U0", options=["--stall", "100"])
        )

    def test_hold_of_an_overwritten_lock_blocks_nobody(self) -> None:
        plays = each("w", "R0 F Z0 Y B l0 U0", "R0 B S1500 V0")
        for reset in ("L0 Z0 Y", "L0 F Z0 Y"):
            plays += each("m", f"{reset} B S200 J1", "L0 B C0", "B S1500 E")
            plays += each("aog", f"{reset} B S200 J1", "B l0 U0", "L0 B S1500 U0")
        self.assert_quiet(plays)
        self.assert_found(each("w", "R0 F l0"), "hang self", ("want", [(0, "take")]))

    def test_allowed_handoff(self) -> None:
        options = [*EXIT, "--allow-handoff", "--check", "all"]
        for outcome in play_all(each("mo", "L0 B l0 U0", "B S1300 u0", options=options)):
            self.assertEqual((outcome.status, outcome.findings("hang")), (0, []), outcome)
        alone = each("m", "L0 l0", options=options)
        self.assert_found(alone, "hang self", ("want", [(0, "take")]))

    def test_rule_that_allows_nothing_hides_no_cycle(self) -> None:
        options = [*EXIT, "--suppressions", str(self.write("rules", b"allow function other\n"))]
        plays = [Play("mm", ["B P", "L0 B l1", "L1 B l0"], options)]
        self.assert_found(plays, "hang cycle", ("want", [(0, "take")]), ("want", [(1, "take")]))

    def test_stall_of_a_timed_lg_lock(self) -> None:
        plays = each("a", "L0 B P", "B D0", options=[*EXIT, "--stall", "0.2"])
        self.assert_found(plays, "hang stall", ("try", []))

    def test_names_and_a_static_library(self) -> None:
        (outcome,) = play_all([Play("aq", ["L0 B l1", "L1 B l0"])], static=True)
        (hang,) = outcome.findings("hang")
        names = {
            event["lock"]["name"] for part in hang["threads"] for event in (part, *part["holds"])
        }
        self.assertEqual(names, {'the "books"\n'})

    def test_holds_beyond_the_limit_are_counted(self) -> None:
        script = " ".join(f"L{i}" for i in range(60)) + " l59"
        for outcome in play_all([Play("m" * 60, [script]), Play("o" * 60, [script])]):
            (thread,) = outcome.findings("hang")[0]["threads"]
            self.assertEqual((len(thread["holds"]), thread["unlisted"]), (48, 12))
            self.assertLess({0, 59}, {number_of(hold) for hold in thread["holds"]})


class Options(Case):
    def test_what_counts_and_what_follows(self) -> None:
        rules = self.write("rules", b"silence function play_on_lock\n")
        cases = [
            ([], 0, 1),
            (["--check", "hang"], 9, 1),
            (["--on-hang", "log"], 9, 1),
            (["--on-hang", "exit"], 9, 1),
            (["--on-hang", "abort"], -signal.SIGABRT, 1),
            (["--check", "unlock"], 0, 0),
            ([*EXIT, "--suppressions", str(rules)], 0, 0),
        ]
        # The main thread leaves after twice the time that the report may take.
        plays = [Play("m", ["S4000 E", "L0 l0"], ["--error-exitcode", "9", *c[0]]) for c in cases]
        found = [(each.status, len(each.findings("hang"))) for each in play_all(plays)]
        self.assertEqual(found, [case[1:] for case in cases])

    def test_bad_values(self) -> None:
        bad = {
            "--check": ["", "hang,", "races"], "--on-hang": ["quiet"],
            "--stall": ["0", "-1", "1s", ".", "9" * 30]
        }
        for option, values in bad.items():
            for value in values:
                result = run_support.lg_run(option, value, "true")
                self.assertEqual(result.returncode, 2)
                self.assertRegex(result.stderr, f"^lg-run: {option} takes .*, not '{value}'")

    def test_without_lg_run(self) -> None:
        settings = run_support.environment(
            LD_PRELOAD=run_support.CHECK_LIBRARY, LOCKGUARD_RUN_ON_HANG="exit"
        )
        result = run_support.run(support.actors(), "m", "L0 l0", env=settings)
        self.assertEqual(result.returncode, 1)
        self.assertRegex(
            result.stderr, r"(?s)^lg-run: hang: .* holds itself\n.*taken by pthread_mutex_lock"
        )

    def test_first_of_two_unlocks(self) -> None:
        plays = each("mewsao", "L0 U0 L1 U1 u0", options=[])
        plays += each("m", "L1 U1 B A1 u0", "B L0 U0", options=[])
        for outcome in play_all(plays):
            (misuse,) = outcome.findings("misuse")
            self.assertEqual(
                (mark_of(misuse), mark_of(misuse["first_unlock"])), ("stray", "release")
            )
        self.assertIsNone(play_all([Play("m", ["u0"])])[0].findings("misuse")[0]["first_unlock"])


class Held(Case):
    def test_thread_ends(self) -> None:
        plays = each("mcnewpsaqyog", "J1", "L0", options=STRICT)
        plays += each("wy", "J1", "R0", options=STRICT)
        plays += each("m", "B N1 J1 E", "L0 B P", options=STRICT)
        self.assert_found(plays, "held thread-ended", HOLDS, status=9)

    def test_reset(self) -> None:
        for step, kind in (("X", "destroyed"), ("I", "initialised")):
            plays = each("mnwsao", f"L0 {step}0", options=STRICT)
            plays += each("w", f"R0 {step}0", options=STRICT)
            self.assert_found(plays, f"held {kind}", ("reset", [(0, "take")]), status=9)
            plays = each("mw", f"B {step}0 E", "L0 B P", options=STRICT)
            self.assert_found(plays, f"held {kind}", ("reset", []), HOLDS, status=9)

    def test_twins_are_silent(self) -> None:
        self.assert_quiet(
            each(EVERY_KIND, "J1 X0 I0", "L0 L1 U0 U1", options=STRICT)
            + each("m", "J1", "M", options=STRICT)
            + each("mw", "L1 B E", "L0 B P", options=STRICT)
            + each("mws", "L1 B F I0 I1 E", "L0 B P", options=STRICT)
            + each("m", "J1 X0", "L0", options=["--error-exitcode", "9"])
        )


class Order(Case):
    def test_inversion(self) -> None:
        plays = each(EVERY_KIND, "L0 l1 U1 U0", "A0 L1 l0 U0 U1", options=STRICT)
        plays += each("py", "R0 r1 V1 V0", "A0 R1 r0 V0 V1", options=STRICT)
        self.assert_found(
            plays, "order inversion", ("want", [(0, "take")]), ("want", [(1, "take")]), status=9
        )

    def test_long_cycle(self) -> None:
        script = " ".join(f"L{i} l{(i + 1) % 50} U{(i + 1) % 50} U{i}" for i in range(50))
        edges: List[Chapter] = [("want", [(i, "take")]) for i in range(50)]
        self.assert_found([Play("m" * 50, [script], STRICT)], "order inversion", *edges, status=9)

    def test_common_lock_beyond_the_limit(self) -> None:
        def under(outer: Iterable[int], inner: str) -> str:
            numbers = list(outer)
            return " ".join([*(f"L{i}" for i in numbers), inner, *(f"U{i}" for i in numbers)])

        one = under([*range(3, 11), 2], "L0 l1 U1 U0")
        others = [under(outer, "L1 l0 U0 U1") for outer in ([2], [])]
        gated, free = play_all(Play("m" * 11, [f"{one} {other}"], STRICT) for other in others)
        self.assertEqual((gated.status, gated.findings("warning")[0]["kind"]), (0, "limit"))
        self.assertEqual((free.status, len(free.findings("order"))), (9, 1))

    def test_twins_are_silent(self) -> None:
        self.assert_quiet(
            each("mwsaog", "L0 l1 U1 U0", "A0 L1 T0 U0 U1", options=STRICT)
            + each("mwa", "L0 l1 U1 U0", "A0 L1 D0 U0 U1", options=STRICT)
            + each("w", "R0 r1 V1 V0", "A0 R1 r0 V0 V1", options=STRICT)
            + each("mwa", "L0 l1 U1 U0 Z0 L1 l0 U0 U1", options=STRICT)
            + [
                Play(f"m{kind}m", ["L0 l1 U1 U0 L1 l2 U2 U1 Z1 L2 l0 U0 U2"], STRICT)
                for kind in "mwa"
            ]
            + each("msog", "L0 l1 U1 U0 X0 I0 L1 l0 U0 U1", options=STRICT)
            + [Play("mmm", ["L2 L0 l1 U1 U0 U2", "A0 L2 L1 l0 U0 U1 U2"], STRICT)]
        )


class Cxx(Case):
    SOURCE = support.SOURCES / "guards.cc"

    def program(self, *flags: str) -> run_support.Word:
        return support.build("g++", str(self.SOURCE), "-std=c++17", "-pthread", *flags)

    def test_line_is_the_users(self) -> None:
        lines = self.SOURCE.read_text().splitlines()
        marked = {number for number, line in enumerate(lines, 1) if '"hold"' in line}
        for flags in (["-O0"], ["-O2"], ["-O2", "-fno-inline"]):
            result = run_support.lg_run("--json", *EXIT, self.program(*flags), "hang")
            holds = run_support.objects(result.stderr, "hang")[0]["threads"][0]["holds"]
            named = [
                {f["line"] for f in h["stack"] if f["file"] == str(self.SOURCE)} & marked
                for h in holds
            ]
            self.assertEqual(
                ([len(each) for each in named], set().union(*named)), ([1] * 8, marked), flags
            )

    def test_whole_stacks(self) -> None:
        result = run_support.lg_run("--json", "--whole-stacks", *EXIT, self.program("-O0"), "hang")
        holds = run_support.objects(result.stderr, "hang")[0]["threads"][0]["holds"]
        self.assertEqual([hold["stack"][-1]["function"] for hold in holds], ["main"] * 8)

    def test_new_locks_at_old_addresses(self) -> None:
        for mode in MODES[:2]:
            self.assert_silent(run_support.lg_run(*STRICT, *mode, self.program("-O2")))

    def test_a_million_locks(self) -> None:
        result = run_support.lg_run("--json", *STRICT, self.program("-O2"), "million")
        self.assertLess(int(result.stdout), 50 * 1024)
        self.assertEqual(
            {each["kind"] for each in run_support.objects(result.stderr, "warning")}, {"limit"}
        )
        self.assertEqual(len(run_support.objects(result.stderr, "order")), 1)


support.main()
