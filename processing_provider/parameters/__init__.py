"""The shared parameters, and how an algorithm's dialog follows from its question's options."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from qgis.core import QgsProcessingAlgorithm

from ...core.model import Option
from .costs import COSTS
from .definitions import Parameter
from .model import MODEL, POINTS, SITES
from .questions import ANYWHERE, question_parameter
from .resilience import RESILIENCE
from .running import SCENARIOS, SOLVING
from .territories import TERRITORIES
from .travel import TRAVEL

#: Everything that shapes a plan, apart from the layer of points.
PLAN_SETTINGS = (
    *POINTS[1:],
    *MODEL,
    *SITES,
    *TRAVEL,
    *SOLVING,
    *COSTS,
    question_parameter(),
    *TERRITORIES,
    ANYWHERE,
    *RESILIENCE,
    *(p for p in SCENARIOS if p.name == "TARGET_PERCENT"),
)
_SHARED = {p.name: p for p in (POINTS[0], *PLAN_SETTINGS, *SCENARIOS)}
#: What every dialog has, but for the parameters of options that its question does not support.
_USUAL = (*POINTS, *MODEL, *SITES, *TERRITORIES, *TRAVEL, *SOLVING)
#: The plain parameters for costs other than straight lines.
ROADS = "NETWORK TRAVEL_MODE NETWORK_COST TRAVEL"
#: The parameters that ask for each option, by how their names begin.
PARAMETERS_OF = {
    Option.LOAD_LIMITS: "MAX_LOAD MIN_LOAD TARGET_LOAD EXISTING_MIN EXISTING_MAX",
    Option.BALANCE: "BALANCE",
    Option.SOFT_LIMITS: "SOFT_LIMITS",
    Option.SITE_LIMITS: "CANDIDATE_MAX_FIELD CANDIDATE_MIN",
    Option.SIZES: "SIZES",
    Option.SHARING: "MEMBERSHIP",
    Option.PRIORITY: "PRIORITY_FIELD PRIORITY_SCALE",
    Option.BACKUPS: "CRITICAL_FIELD REPLICAS",
    Option.EXISTING: "EXISTING",
    Option.STACKING: "SERVERS_PER_SITE",
    Option.MAX_DISTANCE: "MAX_DISTANCE",
    Option.UNSERVED: "ALLOW_UNSERVED",
    Option.TRAVEL: " ".join(parameter.name for parameter in TRAVEL),
    Option.CONTIGUITY: "CONTIGUOUS ADJACENCY BARRIERS HOME_INSIDE EXTRA_LINKS PARENT_COUNT",
    Option.EXTRAS: "EXTRA_FIELDS EXTRA_BALANCE EXTRA_LIMITS",
    Option.GROUPS: "GROUP_FIELD EXISTING_GROUP_FIELD",
    Option.CURRENT_MAP: "CURRENT_FIELD MAX_MOVED MOVE_SLACK LOCK_FIELD",
    Option.PAPER_METHOD: "STARTS",
}


@dataclass(frozen=True)
class Dialog:
    """Which parameters an algorithm shows. Names are parted by spaces."""

    #: At most a dozen, in their order. All others are advanced.
    plain: str
    #: The first of the advanced ones. Shared parameters that are not usual must be named.
    advanced: str = ""
    #: Usual parameters that the algorithm has no use for, by how their names begin.
    without: str = ""
    #: By name, other words or another default for a shared parameter.
    changes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    #: Parameters that only this algorithm has.
    own: Sequence[Parameter] = ()

    def add_to(self, algorithm: QgsProcessingAlgorithm, supports: Collection[Option]) -> None:
        plain, known = self.plain.split(), _SHARED | {p.name: p for p in self.own}
        unsupported = (names for option, names in PARAMETERS_OF.items() if option not in supports)
        left_out = tuple(" ".join([self.without, "SERVER_FIELD", *unsupported]).split())
        usual = (p.name for p in _USUAL if not p.name.startswith(left_out))
        own = (p.name for p in self.own)
        for name in dict.fromkeys([*plain, *self.advanced.split(), *own, *usual]):
            changes = {**self.changes.get(name, {}), "advanced": name not in plain}
            algorithm.addParameter(replace(known[name], **changes).definition())
