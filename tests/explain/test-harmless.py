#!/usr/bin/env python3
"""The process runs on as if nothing had happened, whatever becomes of lg-explain."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import List

sys.dont_write_bytecode = True
import explain_support as support
from explain_support import LG_EXPLAIN, Play, line_of, own_lines, report_on, state_of, wait_until


def status_number(thread: int, key: str) -> int:
    lines = Path(f"/proc/{thread}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key + ":"))


def writable_memory(pid: int) -> List[bytes]:
    """Of the program and its libraries. The kernel itself writes to a thread that it wakes."""
    contents = []
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        for line in Path(f"/proc/{pid}/maps").read_text().splitlines():
            if line.split()[1] == "rw-p" and "/" in line:
                start, end = (int(each, 16) for each in line.split()[0].split("-"))
                contents.append(os.pread(memory.fileno(), end - start, start))
    return contents


class Harmless(support.Case):
    def assert_untouched(self, play: Play) -> None:
        for actor, thread in play.ids.items():
            states = "RS" if play.last_steps[actor] in "LS" else "S"
            wait_until(lambda: state_of(thread) in states, "it goes on")
            self.assertEqual(status_number(thread, "TracerPid"), 0)
        self.assertIsNone(play.process.poll())

    def test_calls_go_on_and_memory_stays(self) -> None:
        play = self.play("mutex,rwlock", "w0 | P", "| W0", "| T0", "| J0", "w1 | O0", "| R1")
        before = writable_memory(play.pid)
        self.assertEqual(report_on(play).waits, {1: 0, 2: 0, 3: 0, 5: 4})
        self.assert_untouched(play)
        self.assertEqual(writable_memory(play.pid), before)
        self.assertEqual(report_on(play).waits, {1: 0, 2: 0, 3: 0, 5: 4})

    def test_epoll_is_not_interrupted(self) -> None:
        play = self.play("mutex", "w0 | E", "| W0")
        self.assertEqual(own_lines(report_on(play).threads[0])[0], line_of("poll"))
        self.assert_untouched(play)
        # The play does notice a stop.
        play.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: state_of(play.pid) == "T", "it stops")
        play.process.send_signal(signal.SIGCONT)
        self.assertEqual(play.process.wait(support.DEADLINE), 3)

    def test_bystanders_are_not_stopped(self) -> None:
        play = self.play("mutex", "w0 W0", "O0")
        before = status_number(play.ids[1], "voluntary_ctxt_switches")
        self.assertEqual(report_on(play).status, 1)
        self.assertEqual(status_number(play.ids[1], "voluntary_ctxt_switches"), before)

    def test_stopped_process_stays_stopped(self) -> None:
        play = self.play("mutex", "w0 W0")
        play.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: state_of(play.pid) == "T", "it stops")
        self.assertEqual(report_on(play).causes, [("self", [0])])
        wait_until(lambda: state_of(play.pid) == "T", "it is stopped again")
        play.process.send_signal(signal.SIGCONT)
        self.assert_untouched(play)

    def test_no_signal_is_lost(self) -> None:
        play = self.play("mutex", "w0 | S", *["| W0"] * 20)
        for _ in range(8):
            self.assertEqual(report_on(play).status, 0)
        self.assert_untouched(play)

    def test_killed_while_attached(self) -> None:
        play = self.play("mutex", "w0 | S", *["| W0"] * 300)
        caught: List[int] = []

        def kill_one() -> bool:
            with subprocess.Popen([LG_EXPLAIN, str(play.pid)], stdout=subprocess.DEVNULL) as tool:
                while tool.poll() is None and state_of(play.ids[1]) != "t":
                    pass
                tool.send_signal(signal.SIGSTOP)
                if state_of(play.ids[1]) == "t":
                    caught.append(tool.pid)
                tool.kill()
            self.assert_untouched(play)
            return len(caught) == 3

        wait_until(kill_one, "lg-explain is caught while attached")

    def test_process_under_a_debugger(self) -> None:
        play = self.play("mutex", "w0 W0")
        command = f"shell '{LG_EXPLAIN}' {play.pid}; echo status $?"
        result = support.run(*support.GDB, "-readnever", "-p", str(play.pid), "-ex", command)
        for part in ("holds itself", "traces this one already", "status 1"):
            self.assertIn(part, result.stdout)

    def test_thousand_threads(self) -> None:
        count = 1000
        scripts = [f"w{i} | W{(i + 1) % count}" for i in range(count)]
        play = self.play(",".join(["mutex"] * count), *scripts)
        report = report_on(play)
        self.assertEqual(report.causes, [("cycle", list(range(count)))])
        self.assertEqual({own_lines(t)[0] for t in report.threads.values()}, {line_of("block")})
        self.assert_untouched(play)


if __name__ == "__main__":
    support.main()
