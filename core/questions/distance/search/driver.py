"""The search for the least distance: construction, and then a phase of improvement for each effort.

It keeps a coarse solution, with fractional shares on merged points, beside the incumbent on the
real points. Each phase improves the one and then the other. docs/method.md gives the reasons.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from ....arrays import Arrays
from ....model.settings import Effort
from ....search import tasks
from ....search.allocation import allocate, dual_bound
from ....search.budget import Budget
from ....search.descent import descend, descend_whole, whole_solution
from ....search.formulation import allocate_whole
from ....search.instance import Instance
from ....search.operators import Operator, improve
from ....search.postprocessing import use_spare_room
from ....search.run import Run
from ....search.solution import Solution, better
from .. import exact
from ..bound.multilevel import SMALL_CLUSTER
from ..bound.multipliers import with_penalty
from ..bound.proof import Proof
from ..levels import Level, Levels
from ..params import PARAMS, USUAL_SERVERS, SearchParams
from ..result import Result
from .construction import coarse_solution, refine
from .districts import solve_by_districts
from .local import PassParams, lists_clusters, solve_neighbourhood
from .neighbourhoods import Neighbourhoods
from .operators import BorderExchange, Descent, Restart, SetPartitioning
from .state import SearchState

# A first sweep is expected to close this share of what separates a solution from its bound, or from
# its fractional shares, and to gain this share of the cost at the most.
CLOSING, MOST_GAIN = 0.4, 0.008
# Restarts differ by about this share of that gap, and this share of the cost.
VARIATION, LEAST_VARIATION = 0.12, 0.01
# Where rounding loses more than this share of the cost, a better coarse solution matters less.
TRUSTED_LOSS = 0.01
# Merged points hide this share of the cost from the gap, and more among many servers.
HIDDEN_GAP = 0.007
# The gap that is expected of a solution joined from districts.
DISTRICTS_GAP = 0.02
# The descent on the real points has this many rounds; the merged ones have done the rest. With
# so many points, one is enough.
LAST_ROUNDS, MANY_POINTS = 3, 100_000
# With so few pairs and no plan yet, the exact program is quicker than any search.
TINY_PAIRS = 300

_LIGHT = PassParams(steps=40, core=6, seeds=2, packed=1, restarts=1, clusters=10, dives=8)
_WIDE = PassParams(steps=40, core=6, seeds=4, packed=2)
_FULL = PassParams(steps=80, core=6, seeds=4, packed=2, restarts=2, clusters=12, dives=8, nodes=50)
_DEEP = replace(
    _FULL, steps=150, core=8, seeds=6, packed=3, restarts=4, clusters=15, dives=30, nodes=200
)
_ALL = replace(_FULL, clusters=8, dives=10, nodes=0)


def operators_for(state: SearchState, parallel: bool, variation: float) -> list[Operator[Solution]]:
    """Those with integer programs are only used where they can run in `parallel`."""
    instance, whole = state.instance, state.instance.single_source
    everything = _ALL if instance.limited or not parallel else _DEEP
    if instance.limited and not whole:
        # Each linear program of a dive on all servers would take about a second.
        everything = replace(everything, clusters=0)
    operators: list[Operator[Solution]] = [
        Neighbourhoods(state, _WIDE, points=300, servers=13, gain=0.5 if whole else 1.0),
        Neighbourhoods(
            state, everything, points=0, servers=instance.k, gain=0.25 if whole else 0.7
        ),
        Restart(state, variation),
        Descent(state),
    ]
    # Coarse shares are not worth polishing if they will be rounded.
    if lists_clusters(instance) and whole == state.proof.levels.instance.single_source:
        operators.append(Neighbourhoods(state, _LIGHT, points=70, servers=6, gain=1.0))
        if parallel:
            operators.append(Neighbourhoods(state, _FULL, points=110, servers=8, gain=0.7))
            operators.append(Neighbourhoods(state, _DEEP, points=180, servers=12, gain=0.4))
    if whole:
        operators += [BorderExchange(state), *[SetPartitioning(state)] * parallel]
    return operators


def search(
    instance: Instance,
    run: Run,
    effort: Effort,
    prove: bool = True,
    initial: Solution | None = None,
) -> Result:
    """The best solution found and, if asked for, a bound."""
    phases = [params.scaled_to(instance) for level, params in PARAMS.items() if level <= effort]
    # Each phase takes about four times as long as all before it.
    ends = [4.0 ** (number + 1 - len(phases)) for number in range(len(phases))]
    with run.stage(0.0, 0.8 * ends[0]):
        state = _Search(instance, run, prove and not instance.sites_fixed, phases, initial)
    for params, start, end in zip(phases, [0.8 * ends[0], *ends], ends):
        if state.proved or run.expired():
            break
        with run.stage(start, end):
            state.phase(params)
    state.complete_proof(phases[-1])
    return Result(state.best, state.proof.lower(state.best), state.proved)


def _open_district(request: Arrays, run: Run) -> Arrays:
    """A district's solution. Among many districts, one seed each will do."""
    instance = Instance.from_arrays(request)
    levels = Levels(instance, run)
    relaxed = refine(coarse_solution(Proof(levels, run), run, 1), levels[0], levels.top, run)
    best = whole_solution(replace(relaxed, instance=instance), run)
    found = None if best.valid else search(instance, run, Effort.QUICK, False).solution
    return better(best, found).to_arrays()


class _Search:
    def __init__(
        self,
        instance: Instance,
        run: Run,
        prove: bool,
        phases: list[SearchParams],
        initial: Solution | None,
    ) -> None:
        self.instance, self.run, self.prove = instance, run, prove
        self.proved = self._owes_proof = self._tried_exactly = False
        self.levels = Levels(instance, run)
        self.proof = Proof(self.levels, run)
        #: The coarse solution, unless the incumbent was joined from districts, and its level.
        self.coarse: Solution | None = None
        self.level = self.levels.top
        #: As shares of the cost: from the coarse solution to the relaxation, what rounding loses,
        #: and by how much restarts differ.
        self.gap, self.loss, self.variation = DISTRICTS_GAP, 0.0, 0.0
        #: The limits can be kept with fractional shares.
        self.divisible = True
        #: Waits for a bound that is worked out in another process, in place of the full proof.
        self._rough_bound: Callable[[], None] | None = None
        joined = solve_by_districts(self.proof, run, _open_district)
        self.best = self._constructed(phases) if joined is None else joined
        if initial is not None and not run.expired():
            relaxed = allocate(instance, initial.sites, run, initial, 1e-5)
            self.best = better(
                better(self.best, initial), descend_whole(descend(relaxed, run, LAST_ROUNDS), run)
            )
        self._report(self.best)

    def _constructed(self, phases: list[SearchParams]) -> Solution:
        instance, levels, run = self.instance, self.levels, self.run
        # Searched costs are too dear to work with on any but the tabulated level.
        self.level = levels[0 if instance.costs.search_work else 1]
        with run.stage(0.0, 0.5):
            coarse = coarse_solution(self.proof, run)
        node, self.gap = self.proof.latest, 0.0
        if node is not None:
            value = with_penalty(coarse, self.proof.penalty).value
            self.gap = max(value - node.relaxation.bound, 0.0) / (coarse.cost or 1.0)
            self.gap += HIDDEN_GAP * max(1.0, instance.k / USUAL_SERVERS) ** 0.35
            if len(phases) > 1 and not self.proof.closes(coarse):
                tasks.prepare(solve_neighbourhood, run)
                if self.prove:
                    self.proof.begin_tree(phases[1].bound)
            if self.prove:
                self._rough_bound = self.proof.begin_rough_bound(phases[-1].bound)
        self.variation = VARIATION * self.gap + LEAST_VARIATION
        self.coarse = refine(coarse, levels[0], self.level, run)
        run.advance(0.65)
        return self._on_real_points(self.coarse)

    def phase(self, params: SearchParams) -> None:
        instance, run, top = self.instance, self.run, self.levels.top
        # With large clusters the proof guides no operator, so it waits unless a core is spare.
        self._owes_proof = params.loop.concurrent == 1 and instance.n > SMALL_CLUSTER * instance.k
        proving = None if self._owes_proof else self._proving(params)
        self._solve_exactly(params, max(params.exact.finish_pairs, TINY_PAIRS))
        if self.proved:
            return
        gain = min(CLOSING * self.gap, MOST_GAIN)
        coarse = self.coarse if instance.single_source or self.level is not top else None
        # Rounding hardly changes large clusters, so there the coarse solution decides.
        small = min(1.0, SMALL_CLUSTER * instance.k / instance.n) ** 2
        if coarse is not None:
            with run.stage(0.0, 0.6):
                trust = min(1.0, TRUSTED_LOSS / (self.loss + 1e-12)) ** 2
                beside = proving if trust == 1 else None
                found = self._improved(coarse, self.level, params, gain * trust, beside)
            if found is not coarse and not run.expired():
                self.coarse, self.best = found, better(self.best, self._on_real_points(found))
            gain *= small / 3
        with run.stage(0.0 if coarse is None else 0.7, 1.0):
            self.variation *= 1 - small
            gain = min(gain * (self.level is top) + CLOSING * self.loss, 2 * MOST_GAIN)
            self.best = self._improved(self.best, top, params, gain, proving)
        # Integer programs have the last word, where there is no plan yet.
        for pairs_per_server in (15, 60, 240) if self.divisible and instance.single_source else ():
            if not self.best.valid and not run.expired():
                self.best = allocate_whole(self.best, run, 500, pairs_per_server)
        if not self.best.valid:
            self._solve_exactly(params, params.exact.rescue_pairs)
        self.best = use_spare_room(self.best) if self.best.valid else self.best
        self._report(self.best)

    def complete_proof(self, params: SearchParams) -> None:
        if self._rough_bound is not None:
            self._rough_bound()
        for _ in self._proving(params) if self._owes_proof else ():
            self._report(self.best)
        self._report(self.best)

    def _improved(
        self,
        start: Solution,
        level: Level,
        params: SearchParams,
        gain: float,
        proving: Iterator[float] | None,
    ) -> Solution:
        state = SearchState(start.instance, level, self.proof, gain)
        operators = operators_for(state, params.loop.concurrent > 1, self.variation)
        self.variation, budget = 0.0, Budget(self.run)
        return improve(
            start,
            operators,
            params.loop,
            budget,
            gap=state.gap,
            report=self._report,
            background=proving,
        )

    def _on_real_points(self, coarse: Solution) -> Solution:
        instance, top = self.instance, self.levels.top
        rounds = LAST_ROUNDS if instance.n < MANY_POINTS else 1
        relaxed = replace(refine(coarse, self.level, top, self.run, rounds), instance=instance)
        if instance.sites_fixed:
            self.proof.bound = dual_bound(relaxed)
        whole = whole_solution(relaxed, self.run)
        self.divisible = coarse.valid and replace(relaxed, instance=top.instance).valid
        self.loss = max(whole.cost / (relaxed.cost or 1.0) - 1, 0.0) if whole.valid else 0.03
        if whole.valid and whole.missing.any():
            self.loss = min(self.loss, TRUSTED_LOSS)
        return whole

    def _proving(self, params: SearchParams) -> Iterator[float]:
        """The proof's pieces of work."""
        proof = self.proof
        if not self.prove or self.proved or self._rough_bound is not None:
            return
        if self.coarse is None and proof.latest is None:
            if not params.bound.affords(self.instance):
                return
            proof.start_from(self.best)
        before = proof.run.work
        for _ in proof.climb(self.best, params.bound):
            yield proof.run.work - before
            before = proof.run.work

    def _solve_exactly(self, params: SearchParams, rescue_pairs: int) -> None:
        best, limits = self.best, replace(params.exact, rescue_pairs=rescue_pairs)
        nodes = limits.node_limit(exact.pair_count(self.instance), best.valid)
        if (
            nodes
            and not self._tried_exactly
            and (not self.proof.closes(best) or best.missing.any())
        ):
            self.best, self.proved = exact.finish(best, self.run, nodes)
            self._tried_exactly = True

    def _report(self, solution: Solution) -> None:
        self.run.report_solution(solution, self.proof.lower(solution))
