"""What is measured: the loads, and the heats of each section."""

import json
import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Dict, Iterator, List, Optional, Sequence, Tuple

from heats import Entry, Heat

Cell = Tuple[str, int]  # a load and a number of threads

CPUS = len(os.sched_getaffinity(0))
THREADS = sorted({1, 2, 8, 64} | ({CPUS, 4 * CPUS} if CPUS > 8 else set()))

LOADS = {
    "empty": "",
    "short": "--inside 50 --outside 200",
    "long": "--inside 5000 --outside 5000",
    "scattered": "--locks 1700000",
    "ping-pong": "--pattern ping-pong",
    "medium": "--inside 500 --outside 500",
    "sparse": "--inside 20 --outside 2000",
    "uneven": "--inside 100 --outside 400 --uneven",
    "eight-lines": "--lines 8 --outside 100",
    "striped": "--locks 16 --inside 100 --outside 100",
    "buckets": "--locks 1000",
    "writes-0": "--reads 100",
    "writes-1": "--reads 99",
    "writes-10": "--reads 90",
    "writes-50": "--reads 50",
    "passed-over": "--pattern passed-over --inside 10000",
    "blocked": "--pattern blocked",
    "held": "--pattern held",
    "openmp": "",
}
CUSTOM_LOAD = re.compile(r"(\d+)/(\d+)")

SLEEPING_PEERS = ["glibc", "glibc-errorcheck", "glibc-adaptive", "nsync", "abseil"]
CLASSIC = ["tas", "ticket", "anderson", "mcs", "clh", "hclh"]
PAPERS_SIX = ["tas", "ticket", "anderson", "mcs", "clh", "hmcs"]


@dataclass
class Choice:
    """The part of the benchmark that was asked for. An empty list leaves the usual."""

    build: Path
    seconds: float
    locks: List[str]
    loads: List[str]
    threads: List[int]

    def __post_init__(self) -> None:
        self.measure = str(self.build / "tests/bench/measure")
        self.lg_run = self.build / "tools/lg-run"
        listing = json.loads(subprocess.check_output([self.measure, "--list"]))
        self.version: str = listing["version"]
        self.subjects: List[str] = listing["subjects"]
        self.algorithms = {algorithm["name"]: algorithm for algorithm in listing["algorithms"]}

    def cells(self, load: str, threads: Sequence[int], fixed: bool = False) -> List[Cell]:
        if self.loads and load not in self.loads:
            return []
        if fixed:
            return [(load, n) for n in threads if not self.threads or n in self.threads]
        return [(load, n) for n in self.threads or threads]

    def entry(
        self,
        lock: str,
        cell: Cell,
        options: str = "",
        unguarded: bool = False,
        label: str = "",
    ) -> Optional[Entry]:
        """None if the lock is not built, or does not admit so many threads."""
        load, threads = cell
        if lock in self.algorithms:
            if 0 < self.algorithms[lock]["max_threads"] < threads:
                return None
            subject = f"--algorithm {lock} {'unguarded' if unguarded else 'lockguard'}"
            algorithm = lock
        elif lock in self.subjects:
            subject, algorithm = lock, lock[3:] if lock.startswith("ck-") else ""
        else:
            return None
        work = LOADS.get(load, CUSTOM_LOAD.sub(r"--inside \1 --outside \2", load))
        arguments = f"--threads {threads} --seconds {self.seconds:g} {work} {options} {subject}"
        label = label or (f"{lock} unguarded" if unguarded else lock)
        return Entry(label, [self.measure, *arguments.split()], algorithm)

    def heat(self, cell: Cell, entries: Sequence[Optional[Entry]]) -> Heat:
        def wanted(entry: Entry) -> bool:
            return not self.locks or entry.label in self.locks or entry.algorithm in self.locks

        return Heat(*cell, [entry for entry in entries if entry and wanted(entry)])

    def with_waits(self, cell: Cell, locks: Sequence[str]) -> Heat:
        options = f"--wait-seconds {self.seconds / 2:g}"
        return self.heat(cell, [self.entry(lock, cell, options) for lock in locks])

    def also_named(self, usual: Sequence[str], trait: str = "name") -> List[str]:
        """Any of our algorithms joins a comparison when it is asked for by name."""
        named = [lock for lock in self.locks if self.algorithms.get(lock, {}).get(trait)]
        return list(dict.fromkeys([*usual, *named]))


def mutex_heats(choice: Choice, cells: Sequence[Cell]) -> Iterator[Heat]:
    for cell in cells:
        spinlock = [] if cell[0] == "ping-pong" else ["glibc-spin"]
        locks = [*choice.also_named(["adaptive"]), *SLEEPING_PEERS, *spinlock]
        yield choice.with_waits(cell, locks)


def mutex(choice: Choice) -> Iterator[Heat]:
    cells = choice.cells("empty", [0], fixed=True)
    for load in "empty", "short", "long", "scattered":
        cells += choice.cells(load, THREADS)
    cells += choice.cells("ping-pong", [2], fixed=True)
    return mutex_heats(choice, list(dict.fromkeys(cells)))


def other_loads(choice: Choice) -> Iterator[Heat]:
    usual = {"medium": 3, "sparse": 32, "uneven": 16, "eight-lines": 4, "striped": 12, "buckets": 2}
    cells = [cell for load, threads in usual.items() for cell in choice.cells(load, [threads])]
    for load in filter(CUSTOM_LOAD.fullmatch, choice.loads):
        cells += choice.cells(load, THREADS)
    return mutex_heats(choice, cells)


def waiting(choice: Choice) -> Iterator[Heat]:
    for cell in choice.cells("passed-over", [2], fixed=True):
        options = f"--seconds {choice.seconds / 4:g} --wait-seconds {choice.seconds * 4:g}"
        locks = [*choice.also_named(["adaptive"]), "glibc", "nsync", "abseil"]
        yield choice.heat(cell, [choice.entry(lock, cell, options) for lock in locks])
    for cell in choice.cells("blocked", [2], fixed=True):
        options = f"--seconds {min(1, choice.seconds * 20):g}"
        locks = [*choice.also_named(["adaptive"]), "glibc"]
        heat = choice.heat(cell, [choice.entry(lock, cell, options) for lock in locks])
        heat.most_rounds = 1
        yield heat


def reader_writer(choice: Choice) -> Iterator[Heat]:
    locks = [*choice.also_named(["rw"], "shared"), "glibc-rwlock", "nsync", "abseil"]
    for load in "writes-0", "writes-1", "writes-10", "writes-50":
        for cell in choice.cells(load, THREADS if load == "writes-0" else THREADS[1:]):
            yield choice.with_waits(cell, locks)


def classic(choice: Choice) -> Iterator[Heat]:
    for cell in choice.cells("empty", [1, 2]):
        for lock in CLASSIC:
            pair = [choice.entry(lock, cell, "--spin"), choice.entry(f"ck-{lock}", cell)]
            yield choice.heat(cell, pair)


def cost(choice: Choice) -> Iterator[Heat]:
    for load, trait in ("empty", "name"), ("writes-0", "shared"):
        for cell in choice.cells(load, sorted({1, 2, CPUS})):
            for lock in (name for name, facts in choice.algorithms.items() if facts[trait]):
                pair = [choice.entry(lock, cell), choice.entry(lock, cell, unguarded=True)]
                yield choice.heat(cell, pair)


def fifo(choice: Choice) -> Iterator[Heat]:
    for cell in choice.cells("empty", [max(64, 4 * CPUS)]):
        locks = [name for name, facts in choice.algorithms.items() if facts["fifo"]]
        heat = choice.with_waits(cell, locks)
        hand_over = choice.entry("futex", ("ping-pong", 2))
        if hand_over and heat.entries:
            heat.entries.insert(0, hand_over)
        yield heat


def growth(choice: Choice) -> Iterator[Heat]:
    for cell in choice.cells("held", [1], fixed=True):
        for lock in choice.algorithms:
            pair = [
                choice.entry(lock, cell, f"--locks {count}", label=f"{lock} x{count}")
                for count in (10000, 10)
            ]
            yield choice.heat(cell, pair)


def openmp(choice: Choice) -> Iterator[Heat]:
    program = choice.build / "tests/bench/openmp-loop"
    if not (program.exists() and choice.lg_run.exists()):
        return
    for cell in choice.cells("openmp", [max(2, CPUS)]):
        on = {"OMP_NUM_THREADS": str(cell[1])}
        off = {**on, "LOCKGUARD_CHECK": "0"}
        seconds = f"{choice.seconds * 2:g}"
        for lock in PAPERS_SIX:
            command = [str(choice.lg_run), "--algorithm", lock, str(program), "replaced", seconds]
            pair = [Entry(lock, command, lock, on), Entry(f"{lock} check off", command, lock, off)]
            yield choice.heat(cell, pair)
        # For libgomp's own lock, off is the program without lg-run.
        alone = [str(program), "libgomp", seconds]
        watched = Entry("libgomp", [str(choice.lg_run), *alone], "libgomp", on)
        yield choice.heat(cell, [watched, Entry("libgomp alone", alone, "libgomp", on)])


@dataclass(frozen=True)
class Section:
    title: str
    heats: Callable[[Choice], Iterator[Heat]]
    columns: Optional[Tuple[str, str]] = None  # the heads of a table of pairs


SECTIONS: Dict[str, Section] = {
    "mutex": Section("adaptive beside its peers", mutex),
    "other": Section("adaptive under loads that have no target", other_loads),
    "waiting": Section("A waiter that is passed over, and one that is blocked", waiting),
    "rw": Section("rw beside its peers", reader_writer),
    "classic": Section("LG_SPIN locks beside Concurrency Kit's", classic, ("ours", "theirs")),
    "cost": Section("Each lock beside its unguarded build", cost, ("guarded", "unguarded")),
    "fifo": Section("FIFO locks, oversubscribed, beside a bare futex hand-over", fifo),
    "growth": Section("Many locks held at once", growth, ("10,000 held", "10 held")),
    "openmp": Section("The OpenMP loop under lg-run", openmp, ("check on", "check off")),
}
