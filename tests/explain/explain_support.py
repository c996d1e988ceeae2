"""Processes that hang as a script says (see actors.c), their cores, and what lg-explain says."""

import contextlib
import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, Dict, List, NamedTuple, Optional, Sequence, Set, Tuple

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "run"))
import run_support
from run_support import BUILD, DEADLINE, LONG, Json, Result, Word, environment, main, run

__all__ = ["LONG", "main"]

HERE = Path(__file__).resolve().parent
LG_EXPLAIN = BUILD / "tools/lg-explain"
ACTORS = BUILD / "tests/explain/actors"
STATIC_ACTORS = BUILD / "tests/explain/actors-static"
GDB = ["gdb", "-nx", "-batch", "-iex", "set debuginfod enabled off"]


def line_of(mark: str, source: str = "actors.c") -> int:
    (line,) = run_support.marked_lines(str(HERE / source), mark)
    return line


def wait_until(condition: Callable[[], Any], what: str) -> None:
    end = time.monotonic() + DEADLINE
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError(what)
        time.sleep(0.002)


def state_of(thread: int) -> str:
    """As ps has it, or "Z" if it is gone."""
    try:
        return chr(Path(f"/proc/{thread}/stat").read_bytes().rpartition(b")")[2][1])
    except (FileNotFoundError, ProcessLookupError):
        return "Z"


def kernel_dumps_here() -> bool:
    pattern = Path("/proc/sys/kernel/core_pattern").read_text()
    unlimited = resource.getrlimit(resource.RLIMIT_CORE)[1] == resource.RLIM_INFINITY
    return unlimited and pattern.startswith("core") and "/" not in pattern


class Play:
    """A process whose threads have all come to their last steps."""

    def __init__(self, command: Sequence[Word], last_steps: str, **variables: Word) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.last_steps = last_steps
        self.is_under_lg_run = Path(command[0]).name == "lg-run"
        self.process = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if self.is_under_lg_run else None,
            cwd=self.folder.name,
            env=environment(MALLOC_ARENA_MAX="1", **variables),
            start_new_session=True,
        )
        self.ids: Dict[int, int] = {}
        self.pid = 0

    def settle(self) -> None:
        assert self.process.stdout is not None
        signal.alarm(DEADLINE)
        for _ in self.last_steps:
            actor, pid, self.ids[actor] = map(int, self.process.stdout.readline().split())
            if not self.pid or pid != self.process.pid:  # a forked child is the subject
                self.pid = pid
        signal.alarm(0)
        for actor, step in enumerate(self.last_steps):
            states = {"X": "Z", "L": "RS", "M": "RS", "S": "RS", "?": "RS"}.get(step, "S")
            wait_until(lambda: state_of(self.ids[actor]) in states, f"actor {actor} settles")

    def wait_for_futex(self, actor: int, expected: int) -> None:
        call = Path(f"/proc/{self.ids[actor]}/syscall")
        wait_until(lambda: call.read_text().split()[3:4] == [hex(expected)], "it sleeps again")

    def close(self) -> None:
        if self.process.stdout is None or self.process.stdout.closed:
            return
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()
        self.folder.cleanup()

    def core_from_gdb(self) -> Path:
        core = Path(self.folder.name, "gcore")
        living = min(each for each in [self.pid, *self.ids.values()] if self.has(each))
        options = ["-readnever", "-iex", "set auto-solib-add off", "-p", str(living)]
        result = run(*GDB, *options, "-ex", f"gcore {core}")
        assert core.exists(), result.stderr
        return core

    def has(self, thread: int) -> bool:
        return Path(f"/proc/{self.pid}/task/{thread}").exists() and state_of(thread) != "Z"

    def core(self) -> Path:
        """The kernel's, which ends the process, unless it would go elsewhere."""
        if not kernel_dumps_here():
            return self.core_from_gdb()
        resource.prlimit(self.pid, resource.RLIMIT_CORE, (resource.RLIM_INFINITY,) * 2)
        os.kill(self.pid, signal.SIGABRT)
        wait_until(lambda: not any(map(self.has, self.ids.values())), "the core is written")
        (core,) = Path(self.folder.name).glob("core*")
        return core

    def actor_of(self, thread: Optional[int]) -> Optional[int]:
        return {each: actor for actor, each in self.ids.items()}.get(thread or 0)


class Report(NamedTuple):
    status: int
    hangs: List[Json]
    threads: Dict[int, Json]  # by actor; -1 for one that is not known
    warnings: List[str]
    causes: List[Tuple[str, List[int]]]  # each hang's, with the actors that wait in it
    waits: Dict[int, Optional[int]]  # which actor each waits for


def explain(*words: Word, **arguments: Any) -> "Result[str]":
    return run(LG_EXPLAIN, *words, **arguments)


def report_on(play: Play, *operands: Word) -> Report:
    result = explain("--json", *(operands or [str(play.pid)]))
    assert result.returncode in (0, 1) and not result.stderr, result
    objects = [json.loads(line) for line in result.stdout.splitlines()]
    stories = [each for each in objects if "threads" in each]
    hangs = [each for each in stories if each["kind"] != "none"]

    def actor(chapter: Json) -> int:
        found = play.actor_of((chapter["thread"] or {}).get("id"))
        return -1 if found is None else found

    threads = {actor(each): each for story in stories for each in story["threads"]}
    return Report(
        result.returncode,
        hangs,
        threads,
        [each["message"] for each in objects if each["type"] == "warning"],
        sorted((h["kind"], sorted(actor(t) for t in h["threads"] if t["waits"])) for h in hangs),
        {key: play.actor_of(each["waits_for"]) for key, each in threads.items() if each["waits"]},
    )


def waiters(report: Report) -> Tuple[Set[int], Set[int]]:
    """All, and those without a deadline."""
    return set(report.waits), {each for each in report.waits if not report.threads[each]["timed"]}


def own_lines(call: Json, source: str = "actors.c") -> List[int]:
    return [each["line"] for each in call["stack"] if (each["file"] or "").endswith(source)]


class Case(run_support.Case):
    def start(self, command: Sequence[Word], last_steps: str, **variables: Word) -> Play:
        play = Play(command, last_steps, **variables)
        self.addCleanup(play.close)
        play.settle()
        return play

    def play(
        self, kinds: str, *scripts: str, program: Sequence[Word] = (ACTORS,), **variables: Word
    ) -> Play:
        last_steps = "".join(script.split()[-1].lstrip("-")[0] for script in scripts)
        if "spin" in kinds:
            last_steps = last_steps.replace("W", "?")
        return self.start([*program, kinds, *scripts], last_steps, **variables)

    def check(
        self,
        play: Play,
        causes: List[Tuple[str, List[int]]],
        waits: Dict[int, Optional[int]],
    ) -> List[Report]:
        """Looks at the process and at its core, where each waiter must stand on its own line."""
        marks = {"W": "block", "R": "block", "T": "block", "H": "block", "?": "block"}
        marks.update(J="join", C="condition")
        # Nothing else shows that a thread has begun to spin, or that lg-run has noted its wait.
        if "?" in play.last_steps or play.is_under_lg_run:
            untimed = {actor for actor in waits if play.last_steps[actor] != "T"}
            wait_until(lambda: waiters(report_on(play)) == (set(waits), untimed), "all wait")
        reports = [report_on(play), report_on(play, play.core())]
        for source, report in zip(("live", "core"), reports):
            self.assertEqual((source, report.causes, report.waits), (source, causes, waits))
            self.assertEqual(report.status, 1 if causes else 0, source)
            for actor in waits:
                line = line_of(marks[play.last_steps[actor]])
                self.assertEqual(own_lines(report.threads[actor])[:1], [line], source)
        return reports

    def check_busy(self, kinds: str, program: Sequence[Word] = (ACTORS,)) -> None:
        """Two locks change hands, and their holders come and go, while it looks."""
        for _ in range(50 if LONG else 1):
            play = self.play(kinds, "L2", "L2", "M0", "M0", program=program)
            self.assertEqual([report_on(play).hangs for _ in range(3)], [[]] * 3)
            self.assertEqual(report_on(play, play.core()).hangs, [])
            play.close()
