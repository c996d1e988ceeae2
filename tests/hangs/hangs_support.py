"""Plays lock programs under lg-run. See actors.c for their steps, and locks.c for their locks."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Iterable, List, NamedTuple, Sequence

SOURCES = Path(__file__).resolve().parent
sys.path.insert(0, str(SOURCES.parent / "runtimes"))

from runtimes_support import build, library, run_support

Json, LONG, main = run_support.Json, run_support.LONG, run_support.main
MODES: List[List[str]] = [[], ["--algorithm", "adaptive"], ["--algorithm", "mcs"]]
STRICT = ("--check", "all", "--on-hang", "exit", "--error-exitcode", "9")


class Play(NamedTuple):
    locks: str
    threads: Sequence[str]
    options: Sequence[str] = ("--on-hang", "exit")


class Outcome(NamedTuple):
    play: Play
    status: int
    text: str

    def findings(self, kind: str) -> List[Json]:
        return run_support.objects(self.text, kind)


def actors(static: bool = False) -> Path:
    folder = run_support.BUILD / "lib/.libs"
    ours = [str(folder / "libcore.a")] if static else [f"-L{folder}", "-llockguard"]
    others = [str(library(name)) for name in ("libglib-2.0.so.0", "libgomp.so")]
    sources = [str(SOURCES / name) for name in ("actors.c", "locks.c")]
    flags = [f"-I{SOURCES.parents[1] / 'include'}", f"-Wl,-rpath,{folder}", "-pthread"]
    return build("gcc", *sources, *flags, *ours, *others)


def play_all(plays: Iterable[Play], static: bool = False) -> List[Outcome]:
    """Side by side, as they mostly sleep."""
    program = actors(static)

    def one(play: Play) -> Outcome:
        result = run_support.lg_run("--json", *play.options, program, play.locks, *play.threads)
        assert result.stdout == "", (play, result.stdout)
        return Outcome(play, result.returncode, result.stderr)

    with ThreadPoolExecutor(24) as pool:
        return list(pool.map(one, plays))


def mark_of(event: Json) -> str:
    """The word that marks the event's innermost line in actors.c."""
    lines = (SOURCES / "actors.c").read_text().splitlines()
    for frame in event["stack"]:
        if (frame["file"] or "").endswith("actors.c"):
            return lines[frame["line"] - 1].split('"')[-2]
    return ""


def number_of(event: Json) -> int:
    """Which of the play's locks it is about."""
    return int(event["lock"]["symbol"].partition("+")[2] or "0", 16) // 64


class Case(run_support.Case):
    def setUp(self) -> None:
        super().setUp()
        self.need_libdw()

    def assert_quiet(self, plays: Iterable[Play]) -> None:
        for outcome in play_all(plays):
            self.assertEqual((outcome.status, outcome.text), (0, ""), outcome.play)
