"""Makes servers that stand anywhere editable: each place that one has had becomes a site."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..model.plan import Plan
from ..model.problem import Problem
from ..model.question import Answer, Question
from ..model.servers import with_servers
from ..questions.anywhere.question import Anywhere, AnywhereAnswer
from ..travel import earth


@dataclass(frozen=True, eq=False)
class FreeSites(Question):
    """Its problem has the sites of `anywhere`, and then one for each of `places`.

    Places are only ever added, so that every patch of a history keeps its meaning.
    """

    anywhere: Anywhere
    #: (p, 2) which on the Earth are longitude and latitude.
    places: Floats

    @classmethod
    def of(cls, anywhere: Anywhere, places: Floats) -> FreeSites:
        places = np.reshape(places, (-1, 2))
        positions = earth.to_cartesian(places) if anywhere.costs.on_earth else places
        return cls(anywhere.at(positions), anywhere, places)

    def with_places(self, more: Floats) -> FreeSites:
        return self.of(self.anywhere, np.vstack([self.places, more]))

    def nearest_allowed(self, places: Floats) -> Floats:
        """These places, moved inside the boundary."""
        if not self.anywhere.costs.on_earth:
            return self.anywhere.area.nearest(places)
        return earth.to_lonlat(self.anywhere.area.nearest(earth.to_cartesian(places)))

    def around(self, rest: Problem, locked: Ints, served: float) -> Anywhere:
        return replace(self.anywhere, problem=rest)

    def places_added_by(self, answer: Answer) -> Floats:
        """Those that a solver has added, in answer to `around` or at first to `anywhere`."""
        positions = np.asarray(answer.problem.costs.sites)[self.problem.costs.shape[1] :]
        return earth.to_lonlat(positions) if self.anywhere.costs.on_earth else positions

    def as_answer(self, plan: Plan) -> AnywhereAnswer:
        """A plan of this problem in the form that `anywhere` is answered in."""
        sites, new = plan.sites.copy(), ~self.problem.is_existing[plan.sites]
        problem = self.anywhere.at(np.asarray(self.problem.costs.sites)[sites[new]])
        sites[new] = self.anywhere.costs.shape[1] + np.arange(new.sum())
        problem = with_servers(problem, len(sites), sites[~new])
        return AnywhereAnswer(problem, replace(plan, sites=sites))
