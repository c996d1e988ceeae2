"""The project's speed targets, and how the measured heats stand against them."""

import statistics
from dataclasses import dataclass
from typing import Dict, Iterator, List, Optional, Sequence

from heats import Entry, Heat, Spread
from sections import SLEEPING_PEERS

Results = Dict[str, List[Heat]]
Cases = Dict[str, Optional[float]]


@dataclass
class Target:
    """The measured value is that of the worst case."""

    what: str
    relation: str
    goal: float
    measured: Optional[float]
    verdict: str
    missed: Dict[str, float]
    cases: int


def judge(what: str, relation: str, goal: float, cases: Cases, noisy: Sequence[str] = ()) -> Target:
    known = {name: value for name, value in cases.items() if value is not None}
    if not known:
        return Target(what, relation, goal, None, "not measured", {}, 0)
    sign = 1 if relation == ">=" else -1
    ranked = sorted(known.items(), key=lambda case: sign * case[1])
    beyond = {name: value for name, value in ranked if sign * value < sign * goal}
    missed = {name: value for name, value in beyond.items() if name not in noisy}
    verdict = "missed" if missed else "met, within noise" if beyond else "met"
    if not missed and len(known) < len(cases):
        verdict = "incomplete"
    return Target(what, relation, goal, ranked[0][1], verdict, missed, len(known))


def median(spread: Optional[Spread]) -> Optional[float]:
    return spread.median if spread else None


def select(heats: Sequence[Heat], load: str, threads: Optional[int] = None) -> List[Heat]:
    return [heat for heat in heats if heat.load == load and threads in (None, heat.threads)]


def ratios(heats: Sequence[Heat], ours: str, theirs: str) -> Cases:
    entries = [(heat, heat.entry(ours)) for heat in heats]
    return {heat.name: median(mine.over(heat.entry(theirs))) for heat, mine in entries if mine}


def over_best_peer(heats: Sequence[Heat]) -> Cases:
    cases: Cases = {}
    for heat in heats:
        peers = [entry for entry in heat.entries if entry.label in SLEEPING_PEERS]
        if peers and heat.threads:
            best = max(peers, key=lambda entry: entry.median() or 0).label
            for name, ratio in ratios([heat], "adaptive", best).items():
                cases[f"{name}, over {best}"] = ratio
    return cases


def geometric_mean(cases: Cases) -> Cases:
    values = [value for value in cases.values() if value]
    complete = values and len(values) == len(cases)
    return {f"{len(values)} loads": statistics.geometric_mean(values) if complete else None}


def figure(heats: Sequence[Heat], name: str, scale: float) -> Cases:
    entries = [heat.entry("adaptive") for heat in heats]
    values = [entry.median(name) for entry in entries if entry]
    return {"adaptive": value * scale for value in values if value is not None}


def pairs(heats: Sequence[Heat]) -> Dict[str, Sequence[Entry]]:
    return {
        f"{heat.entries[0].algorithm} ({heat.name})": heat.entries
        for heat in heats
        if len(heat.entries) == 2
    }


def adaptive_targets(results: Results) -> Iterator[Target]:
    heats = results.get("mutex", [])
    for what, threads, peer, goal in (
        ("adaptive uncontended, over glibc's mutex", 1, "glibc", 1.7),
        ("adaptive uncontended, over glibc's spinlock", 1, "glibc-spin", 0.9),
        ("adaptive single-threaded, over glibc's mutex", 0, "glibc", 0.9),
    ):
        yield judge(what, ">=", goal, ratios(select(heats, "empty", threads), "adaptive", peer))

    best = over_best_peer(heats)
    yield judge("adaptive over the best sleeping peer, mean", ">=", 1.25, geometric_mean(best))
    yield judge("adaptive over the best sleeping peer, each load", ">=", 0.95, best)

    heats = results.get("waiting", [])
    wait = figure(select(heats, "passed-over"), "wait_p99_ns", 1e-6)
    # A millisecond of being passed over, and as much again for the wake-up and for "about".
    yield judge("adaptive passed over, 99th percentile wait, ms", "<=", 2, wait)
    busy = figure(select(heats, "blocked"), "cpus_busy", 100)
    yield judge("adaptive blocked, % of a CPU", "<=", 1, busy)


def rw_targets(heats: Sequence[Heat]) -> Iterator[Target]:
    readers = ratios(select(heats, "writes-0", 2), "rw", "glibc-rwlock")
    yield judge("rw over glibc's rwlock, 2 readers", ">=", 4, readers)
    for share in 1, 10, 50:
        cases = ratios(select(heats, f"writes-{share}"), "rw", "glibc-rwlock")
        yield judge(f"rw over glibc's rwlock, {share}% writes", ">=", 1, cases)


def cost_targets(heats: Sequence[Heat]) -> Iterator[Target]:
    for contended, goal in (True, 5), (False, 15):
        chosen = pairs([heat for heat in heats if (heat.threads > 1) == contended])
        spreads = {name: bare.over(guarded) for name, (guarded, bare) in chosen.items()}
        cases = {name: (s.median - 1) * 100 if s else None for name, s in spreads.items()}
        # Inside the noise: in a quarter of the rounds, the guarded lock was no slower at all.
        noisy = [name for name, s in spreads.items() if contended and s and s.low <= 1]
        what = f"cost of the check, {'contended' if contended else 'uncontended'}, %"
        yield judge(what, "<=", goal, cases, noisy)


def classic_targets(heats: Sequence[Heat]) -> Iterator[Target]:
    for what, threads, goal in ("uncontended", 1, 0.75), ("2 threads", 2, 0.95):
        chosen = pairs(select(heats, "empty", threads))
        cases = {name: median(ours.over(theirs)) for name, (ours, theirs) in chosen.items()}
        yield judge(f"classic locks over Concurrency Kit, {what}", ">=", goal, cases)


def fifo_target(heats: Sequence[Heat]) -> Target:
    cases = {
        f"{entry.label} ({heat.name})": median(heat.entries[0].over(entry))
        for heat in heats
        for entry in heat.entries[1:]
    }
    return judge("FIFO locks oversubscribed, in futex hand-overs", "<=", 3, cases)


def growth_targets(heats: Sequence[Heat]) -> Iterator[Target]:
    slowdowns = {many.algorithm: median(few.over(many)) for many, few in pairs(heats).values()}
    yield judge("cost with 10,000 locks held, over 10 held", "<=", 2, slowdowns)
    counts = {e.label: e.median("allocations") for heat in heats for e in heat.entries}
    yield judge("allocations in steady state", "<=", 0, counts)


def targets(results: Results) -> List[Target]:
    return [
        *adaptive_targets(results),
        *rw_targets(results.get("rw", [])),
        *cost_targets(results.get("cost", [])),
        *classic_targets(results.get("classic", [])),
        fifo_target(results.get("fifo", [])),
        *growth_targets(results.get("growth", [])),
    ]
