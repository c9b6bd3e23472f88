"""The search from end to end. docs/method.md tells why each step is there."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from ....arrays import Arrays
from ....model.settings import Effort
from ....search import tasks
from ....search.allocation import dual_bound
from ....search.descent import whole_solution
from ....search.formulation import allocate_whole
from ....search.instance import Instance
from ....search.postprocessing import use_spare_room
from ....search.run import Run
from ....search.solution import Solution, better
from .. import exact
from ..bound.payments import with_penalty
from ..bound.proof import SMALL_CLUSTER, Proof
from ..found import Found
from ..levels import Levels
from .board import Board
from .districts import cut_districts, solve_districts
from .efforts import PHASES, USUAL_SERVERS, Phase
from .local import Pass, lists_clusters, solve_neighbourhood
from .loop import Step, pursue
from .neighbourhoods import Neighbourhoods
from .opening import carry_down, lay_out
from .overall import Adjustment, Recombination, Seeds, Trades
from .seams import mend_seams

# A first sweep is expected to close this share of what separates a solution from its bound, or from
# its fractional shares, and to gain this share of the cost at the most.
CLOSING, MOST_PROMISE = 0.4, 0.008
# The first seeds differ by about this share of that gap, and this share of the cost.
LUCK, LEAST_LUCK = 0.12, 0.01
# Where whole assignments cost more than this above the shares, a better layout matters less.
TRUSTED_LOSS = 0.01
# Merged points hide some of the gap, and more of it among many servers.
LEAST_GAP = 0.007
# The descent on the real points has this many rounds; the merged ones have done the rest. With
# so many points, one is enough.
LAST_ROUNDS, MANY_POINTS = 3, 100_000
# For each district, so many groups descend across the cuts. That leaves about this share of
# the cost to gain.
MENDED, SEAMS = 0.8, 0.02
# With so few pairs and no plan yet, the exact program is quicker than any search.
TINY_PAIRS = 300

_LIGHT = Pass(steps=40, core=6, seeds=2, packed=1, restarts=1, clusters=10, dives=8)
_WIDE = Pass(steps=40, core=6, seeds=4, packed=2)
_FULL = Pass(steps=80, core=6, seeds=4, packed=2, restarts=2, clusters=12, dives=8, nodes=50)
_DEEP = Pass(steps=150, core=8, seeds=6, packed=3, restarts=4, clusters=15, dives=30, nodes=200)
_ALL = Pass(steps=80, core=6, seeds=4, packed=2, restarts=2, clusters=8, dives=10)
#: Neighbourhoods that recombine clusters: points, servers, pass, and share of the promise.
_LISTING = ((70, 6, _LIGHT, 1.0), (110, 8, _FULL, 0.7), (180, 12, _DEEP, 0.4))


def steps_for(board: Board, phase: Phase) -> list[Step]:
    # Integer programs run in other processes.
    instance, parallel = board.instance, phase.under_way > 1
    everything = _ALL if instance.limited or not parallel else _DEEP
    if instance.limited and not instance.single_source:
        # Each linear program of a dive on all servers would take about a second.
        everything = replace(everything, clusters=0)
    steps: list[Step] = [
        Neighbourhoods(board, 300, 13, _WIDE, 1.0 if not instance.single_source else 0.5),
        Neighbourhoods(board, 0, instance.k, everything, 0.25 if instance.single_source else 0.7),
        Seeds(board),
        Adjustment(board),
    ]
    # A layout's shares are not worth polishing if they will be made whole.
    if (
        lists_clusters(instance)
        and instance.single_source == board.proof.levels.instance.single_source
    ):
        steps += [Neighbourhoods(board, *sizes) for sizes in _LISTING[: None if parallel else 1]]
    if instance.single_source:
        steps += [Trades(board), *[Recombination(board)] * parallel]
    return steps


def search(instance: Instance, run: Run, effort: Effort, prove: bool = True) -> Found:
    """The best solution found and, if asked for and affordable, a bound."""
    phases = [phase for level, phase in PHASES.items() if level <= effort]
    # Each phase takes about four times as long as all before it.
    ends = [4.0 ** (number + 1 - len(phases)) for number in range(len(phases))]
    with run.stage(0.0, 0.8 * ends[0]):
        state = _Search(instance, run, prove, phases[-1].under_way > 1)
    for phase, start, end in zip(phases, [0.8 * ends[0], *ends], ends):
        if state.proved or run.expired():
            break
        with run.stage(start, end):
            state.go_through(phase)
    for _ in state.chores(phases[-1]) if state.owes_proof else ():
        run.report_solution(state.best, state.proof.lower(state.best))
    return Found(state.best, state.proof.lower(state.best), state.proved)


def _open_district(request: Arrays, run: Run) -> Arrays:
    """One seed will do, because the luck of many districts averages out."""
    instance = Instance.from_arrays(request)
    levels = Levels(instance, run)
    relaxed = carry_down(lay_out(Proof(levels, run), run, 1), levels[0], levels.top, run)
    best = whole_solution(replace(relaxed, instance=instance), run)
    found = None if best.valid else search(instance, run, Effort.QUICK, False).solution
    return better(best, found).to_arrays()


class _Search:
    """Keeps a layout, with fractional shares on merged points, and the best real solution.

    A solution that was joined from districts has no layout.
    """

    def __init__(self, instance: Instance, run: Run, prove: bool, parallel: bool) -> None:
        self.instance, self.run, self.prove = instance, run, prove
        self.proved = self.owes_proof = self._tried_exactly = False
        self.levels = levels = Levels(instance, run)
        self.proof = Proof(levels, run)
        self.level, self.divisible = levels.top, True
        self.layout: Solution | None = None
        #: How far the layout is from the relaxation, and whole assignments from their shares.
        self.gap, self.loss, self.luck = SEAMS, 0.0, 0.0
        joined = self._joined()
        self.best = joined or self._opened(parallel)
        run.report_solution(self.best, self.proof.lower(self.best))

    def _joined(self) -> Solution | None:
        """A valid solution from districts, where the instance has any."""
        instance, run = self.instance, self.run
        districts = cut_districts(instance, run)
        if not districts:
            return None
        with run.stage(0.0, 0.7):
            joined = solve_districts(instance, districts, _open_district, run)
        if not joined.valid:
            return None
        with run.stage(0.7, 1.0):
            board, count = Board(joined, self.level, self.proof, 0.0), len(districts)
            return mend_seams(board, instance.k // count, math.ceil(MENDED * count), run)

    def _opened(self, parallel: bool) -> Solution:
        instance, levels, run = self.instance, self.levels, self.run
        # Searched costs are too dear to lay out on any but the tabulated level.
        self.level = levels[0 if instance.costs.search_work else 1]
        with run.stage(0.0, 0.5):
            coarse = lay_out(self.proof, run)
        rung, self.gap = self.proof.latest, 0.0
        if rung is not None:
            value = with_penalty(coarse, self.proof.penalty).value
            self.gap = max(value - rung.relaxation.bound, 0.0) / (coarse.cost or 1.0)
            self.gap += LEAST_GAP * max(1.0, instance.k / USUAL_SERVERS) ** 0.35
            if parallel and not self.proof.closes(coarse):
                tasks.prepare(solve_neighbourhood, run)
        self.luck = LUCK * self.gap + LEAST_LUCK
        self.layout = carry_down(coarse, levels[0], self.level, run)
        run.advance(0.65)
        return self._realised(self.layout)

    def go_through(self, phase: Phase) -> None:
        run, top, chores = self.run, self.levels.top, self.chores(phase)
        # With large clusters the proof helps no step, so a phase without a spare core leaves it.
        self.owes_proof = phase.under_way == 1 and self.instance.n > SMALL_CLUSTER * self.instance.k
        chores = iter(()) if self.owes_proof else chores
        self._solve_exactly(
            phase.exact_pairs if self.best.valid else max(phase.exact_pairs, TINY_PAIRS)
        )
        if self.proved:
            return
        promise = min(CLOSING * self.gap, MOST_PROMISE)
        layout = self.layout if self.instance.single_source or self.level is not top else None
        layout_first = layout is not None
        if layout is not None:
            with run.stage(0.0, 0.6):
                trust = min(1.0, TRUSTED_LOSS / (self.loss + 1e-12)) ** 2
                board = Board(layout, self.level, self.proof, promise * trust, self.luck)
                self.luck = 0.0
                found = pursue(board, steps_for(board, phase), phase, run, chores, trust == 1)
            if found is not layout and not run.expired():
                self.layout = found
                self.best = better(self.best, self._realised(found))
        with run.stage(0.7 if layout_first else 0.0, 1.0):
            # With large clusters, whole points leave the layout as it is, and seeds decide it.
            small = min(1.0, SMALL_CLUSTER * self.instance.k / self.instance.n) ** 2
            promise *= small if layout_first else 1.0
            luck, self.luck = self.luck * (1 - small), 0.0
            promise = promise * (self.level is top) / (1 + 2 * layout_first) + CLOSING * self.loss
            board = Board(self.best, top, self.proof, min(promise, 2 * MOST_PROMISE), luck)
            self.best = pursue(board, steps_for(board, phase), phase, run, chores, True)
        self._finish()

    def _realised(self, layout: Solution) -> Solution:
        """The layout on the real points, with whole assignments where the instance needs them."""
        rounds = LAST_ROUNDS if self.instance.n < MANY_POINTS else 1
        relaxed = carry_down(layout, self.level, self.levels.top, self.run, rounds)
        relaxed = replace(relaxed, instance=self.instance)
        if self.instance.sites_fixed:
            self.proof.bound = dual_bound(relaxed)
        whole = whole_solution(relaxed, self.run)
        self.divisible = layout.valid and replace(relaxed, instance=self.levels.top.instance).valid
        self.loss = max(whole.cost / (relaxed.cost or 1.0) - 1, 0.0) if whole.valid else 0.03
        if whole.valid and whole.missing.any():
            self.loss = min(self.loss, TRUSTED_LOSS)
        return whole

    def chores(self, phase: Phase) -> Iterator[float]:
        instance, proof, before = self.instance, self.proof, 0.0
        if self.prove and phase.proves(instance) and not (instance.sites_fixed or self.proved):
            if self.layout is None and proof.latest is None:
                proof.start_from(self.best)
            for _ in proof.climb(self.best, phase.toil_for(instance.k)):
                yield proof.run.work - before
                before = proof.run.work

    def _finish(self) -> None:
        """Integer programs have the last word, where there is no plan yet."""
        for pairs_per_server in (15, 60, 240):
            if (
                not self.best.valid
                and self.divisible
                and self.instance.single_source
                and not self.run.expired()
            ):
                self.best = allocate_whole(self.best, self.run, 500, pairs_per_server)
        self._solve_exactly(0 if self.best.valid else exact.RESCUE_PAIRS)
        self.best = use_spare_room(self.best) if self.best.valid else self.best
        self.run.report_solution(self.best, self.proof.lower(self.best))

    def _solve_exactly(self, most_pairs: int) -> None:
        is_open = not self.proof.closes(self.best) or self.best.missing.any()
        if is_open and exact.pair_count(self.instance) <= most_pairs and not self._tried_exactly:
            self.best, self.proved = exact.finish(self.best, self.run)
            self._tried_exactly = True
