#!/usr/bin/env python3
"""Hangs on lg_lock_t, live and from a core, beside twins that do not hang."""

import shutil
import sys

sys.dont_write_bytecode = True
import explain_support as support
from explain_support import BUILD, STATIC_ACTORS, report_on, run


class Hangs(support.Case):
    def test_cycle_through_every_algorithm(self) -> None:
        algorithms = run(BUILD / "tools/lg-run", "--list-algorithms").stdout.split()
        kinds = [*algorithms, "default+shared", "default+robust", "default+inherit", "mutex"]
        count = len(kinds)
        # The second acquire of an algorithm takes the fast path, and the first does not.
        for warm in ("", "w{0} u{0} |"):
            with self.subTest(warm):
                nexts = [(i + 1) % count for i in range(count)]
                scripts = [f"w{i} | W{nexts[i]}" for i in range(count)]
                scripts = [f"{warm.format(nexts[i])} {scripts[i]}".strip() for i in range(count)]
                play = self.play(",".join(kinds), *scripts)
                cycle = [("cycle", list(range(count)))]
                for report in self.check(play, cycle, dict(enumerate(nexts))):
                    held = [report.threads[i]["holds"][0]["lock"] for i in range(count)]
                    names = [lock["algorithm"] for lock in held]
                    self.assertEqual(names, [*algorithms, "futex", "futex", "futex", None])

    def test_cycles_of_one_kind(self) -> None:
        for kind in ("default+inherit", "adaptive+spin", "ticket+spin", "adaptive+recursive"):
            with self.subTest(kind):
                play = self.play(f"{kind},{kind}", "w0 | W1", "w1 | W0")
                self.check(play, [("cycle", [0, 1])], {0: 1, 1: 0})

    def test_a_static_librarys_frames_are_left_out(self) -> None:
        for kind in ("adaptive", "mcs", "rw"):
            for warm in ("", "w{0} u{0} |"):
                with self.subTest(kind=kind, warm=warm):
                    scripts = [f"{warm.format(1 - i)} w{i} | W{1 - i}".strip() for i in (0, 1)]
                    play = self.play(f"{kind},{kind}", *scripts, program=[STATIC_ACTORS])
                    innermost = report_on(play).threads[0]["stack"][0]
                    self.assertIn("tests/explain/", innermost["file"])

    def test_readers(self) -> None:
        for kind in ("rw", "c-rw-np"):
            with self.subTest(kind):
                play = self.play(f"{kind},mutex", "r0 | P", "r0 | W1", "w1 | W0")
                for report in self.check(play, [("cycle", [1, 2])], {1: 2, 2: 1}):
                    self.assertEqual(report.threads[1]["holds"][0]["lock"]["mode"], "read")

    def test_reader_behind_a_waiting_writer(self) -> None:
        play = self.play("rw,mutex", "r0 | W1", "| W0", "w1 | a1 R0")
        self.check(play, [("cycle", [0, 1, 2])], {0: 2, 1: 0, 2: 1})

    def test_holder_has_exited(self) -> None:
        for kind in ("adaptive", "mcs", "rw", "default+shared"):
            with self.subTest(kind):
                play = self.play(f"{kind},adaptive", "w1 | a1 W0", "| w0 X")
                self.check(play, [("holder-exited", [0])], {0: 1})

    def test_holder_has_left_no_trace(self) -> None:
        for kind in ("adaptive", "default+inherit"):
            with self.subTest(kind):
                report = report_on(self.play(kind, "a1 W0", "w0 X"))
                self.assertEqual(report.causes, [("holder-exited", [0])])

    def test_holder_did_not_survive_a_fork(self) -> None:
        for kind in ("adaptive", "ticket"):
            with self.subTest(kind):
                play = self.play(f"{kind},adaptive", "w1 | a1 f W0", "| w0 P")
                self.check(play, [("holder-lost-in-fork", [0])], {0: 1})

    def test_hand_off_with_nobody_left(self) -> None:
        for kind in ("adaptive+handoff", "ticket+handoff"):
            with self.subTest(kind):
                self.check(self.play(kind, "w0 W0"), [("all-wait", [0])], {0: 0})

    def test_names_in_stripped_files(self) -> None:
        library = self.folder / "liblockguard.so.0"
        run("strip", "-o", library, BUILD / "lib/.libs/liblockguard.so.0")
        run("strip", shutil.copy(STATIC_ACTORS, self.folder / "static"))
        for program in (support.ACTORS, self.folder / "static"):
            with self.subTest(program):
                scripts = ["w0 | W1", "w1 | W0"]
                settings = {"NAME": "a\nb", "LD_PRELOAD": library}
                play = self.play("adaptive+named,clh", *scripts, program=[program], **settings)
                for report in (report_on(play), report_on(play, play.core_from_gdb())):
                    self.assertEqual(report.causes, [("cycle", [0, 1])])
                    locks = [report.threads[i]["lock"] for i in (0, 1)]
                    seen = [(lock["algorithm"], lock["name"]) for lock in locks]
                    self.assertEqual(seen, [("clh", None), ("adaptive", "a\nb")])


class Twins(support.Case):
    def test_long_hold(self) -> None:
        play = self.play("adaptive,mcs,rw", "w0 w1 r2 | P", "| W0", "| W1", "| W2", "| a3 R2")
        self.check(play, [], {1: 0, 2: 0, 3: 0, 4: 3})

    def test_timed_wait_gets_out_of_a_cycle(self) -> None:
        for kind in ("adaptive", "ticket", "default+robust"):
            with self.subTest(kind):
                self.check(self.play(f"{kind},mcs", "w0 | W1", "w1 | T0"), [], {0: 1, 1: 0})

    def test_hand_off(self) -> None:
        play = self.play("adaptive+handoff,ticket+handoff", "P", "w0 W0", "w1 W1")
        self.check(play, [], {1: 1, 2: 2})

    def test_busy_processes(self) -> None:
        for kinds in ("adaptive,mcs", "rw,default+inherit"):
            self.check_busy(kinds)


if __name__ == "__main__":
    support.main()
