#!/usr/bin/env python3
"""Seeded random lock programs, whose true answer a small model knows."""

import random
import sys
from typing import Dict, Iterator, List, NamedTuple, Optional, Set, Tuple

sys.dont_write_bytecode = True
import hangs_support as support
from hangs_support import LONG, MODES, Play, number_of, play_all

Holds = Dict[int, bool]  # for each lock, whether it is only read


def releases(holds: Holds) -> List[str]:
    return [f"{'V' if reads else 'U'}{lock}" for lock, reads in holds.items()]


class Actor(NamedTuple):
    """It takes its holds, meets the others, waits at most once, and then lets go or forgets to."""

    holds: Holds
    wants: Optional[Tuple[int, bool]]
    joins: Optional[int]
    forgets: bool

    def script(self) -> str:
        steps = [f"{'R' if reads else 'L'}{lock}" for lock, reads in self.holds.items()] + ["B"]
        if self.wants:
            lock, reads = self.wants
            steps += [f"{'r' if reads else 'l'}{lock}", *releases({lock: reads})]
        steps += [] if self.joins is None else [f"J{self.joins}"]
        return " ".join(steps + ([] if self.forgets else releases(self.holds)))

    def blocks(self, wants: Tuple[int, bool]) -> bool:
        return wants[0] in self.holds and not (wants[1] and self.holds[wants[0]])


def random_actors(dice: random.Random, kinds: str) -> List[Actor]:
    cast: List[Actor] = []
    size = dice.randint(2, 6)
    for index in range(size):
        wishes = [(i, kinds[i] == "w" and dice.random() < 0.5) for i in range(len(kinds))]
        free = [wish for wish in wishes if not any(other.blocks(wish) for other in cast)]
        holds = dict(dice.sample(free, min(len(free), dice.randint(0, 2))))
        # Other locks answer their own holder with an error, or let it in.
        wishes = [w for w in wishes if w[0] not in holds or kinds[w[0]] in "mog" or holds[w[0]]]
        joins = index + 1 if index + 1 < size and dice.random() < 0.2 else None
        wants = dice.choice(wishes) if joins is None and dice.random() < 0.7 else None
        cast.append(Actor(holds, wants, joins, index > 0 and dice.random() < 0.1))
    return cast


def stuck_in(cast: List[Actor]) -> Set[int]:
    stuck = set(range(len(cast)))
    for _ in cast:
        for index, actor in enumerate(cast):
            holders = [other for i, other in enumerate(cast) if i in stuck or other.forgets]
            if actor.joins not in stuck and not (
                actor.wants and any(other.blocks(actor.wants) for other in holders)
            ):
                stuck.discard(index)
    return stuck


class Edge(NamedTuple):
    source: int
    target: int
    reads: bool
    holds: Dict[Tuple[int, int], bool]  # by lock and generation


def cycles(edges: List[Edge], path: List[Edge], kinds: str) -> Iterator[frozenset]:
    """The locks of each deadlock that continues the path."""

    def blocks(holder: Edge, waiter: Edge) -> bool:
        held = [reads for (lock, _), reads in holder.holds.items() if lock == holder.source]
        passes = waiter.reads and kinds[waiter.target] == "w" and held[0]
        return holder.source == waiter.target and not passes

    def can_meet(one: Edge, other: Edge) -> bool:
        return all(one.holds[lock] and other.holds[lock] for lock in one.holds.keys() & other.holds)

    if len(path) > 1 and blocks(path[0], path[-1]):
        yield frozenset(edge.source for edge in path)
    for edge in edges:
        if blocks(edge, path[-1]) and all(
            edge.source != e.source and can_meet(edge, e) for e in path
        ):
            yield from cycles(edges, [*path, edge], kinds)


def random_orders(dice: random.Random, kinds: str) -> Tuple[str, Set[frozenset]]:
    steps: List[str] = []
    edges: List[Edge] = []
    deadlocks: Set[frozenset] = set()
    generation = [0] * len(kinds)
    for _ in range(dice.randint(3, 9)):
        holds: Holds = {}
        for lock in dice.sample(range(len(kinds)), dice.randint(2, 3)):
            reads = kinds[lock] in "wp" and dice.random() < 0.6
            tries = not reads and dice.random() < 0.2
            steps.append(f"{'R' if reads else 'T' if tries else 'L'}{lock}")
            held = {(each, generation[each]): mode for each, mode in holds.items()}
            for source in [] if tries else holds:
                edges.append(Edge(source, lock, reads, held))
                deadlocks.update(cycles(edges, edges[-1:], kinds))
            holds[lock] = reads
        steps += dice.sample(releases(holds), len(holds))
        if dice.random() < 0.2:
            lock = dice.randrange(len(kinds))
            steps.append(f"Z{lock}" if kinds[lock] in "mwa" else f"X{lock} I{lock}")
            generation[lock] += 1
            edges = [edge for edge in edges if lock not in (edge.source, edge.target)]
    return " ".join(steps), deadlocks


class Random(support.Case):
    def test_hangs(self) -> None:
        plays, casts = [], []
        for seed in range(1000 if LONG else 48):
            dice = random.Random(seed)
            kinds = "".join(dice.choices("mmnwwaqog", k=dice.randint(3, 6)))
            casts.append(random_actors(dice, kinds))
            options = ["--on-hang", "exit", *dice.choice(MODES)]
            plays.append(Play(kinds, [actor.script() for actor in casts[-1]], options))
        self.assertEqual({bool(stuck_in(cast)) for cast in casts}, {False, True})
        for cast, outcome in zip(casts, play_all(plays)):
            stuck, hangs = stuck_in(cast), outcome.findings("hang")
            self.assertEqual(
                (outcome.status, bool(hangs)), (int(bool(stuck)), bool(stuck)), outcome
            )
            truth = [(cast[i].wants and cast[i].wants[0], sorted(cast[i].holds)) for i in stuck]
            for part in (part for hang in hangs for part in hang["threads"] if part["waits"]):
                wanted = None if part["lock"]["type"] == "thread" else number_of(part)
                self.assertIn((wanted, sorted(map(number_of, part["holds"]))), truth, outcome)

    def test_orders(self) -> None:
        plays, truths = [], []
        for seed in range(3000 if LONG else 100):
            dice = random.Random(seed)
            kinds = "".join(dice.choices("mmnwwwpsaog", k=dice.randint(4, 8)))
            script, deadlocks = random_orders(dice, kinds)
            plays.append(Play(kinds, [script], ["--check", "all", *dice.choice(MODES)]))
            truths.append(deadlocks)
        self.assertEqual({bool(truth) for truth in truths}, {False, True})
        for truth, outcome in zip(truths, play_all(plays)):
            found = {frozenset(map(number_of, each["edges"])) for each in outcome.findings("order")}
            self.assertEqual((outcome.status, bool(outcome.text)), (0, bool(truth)), outcome)
            self.assertLessEqual(found, truth, outcome)


support.main()
