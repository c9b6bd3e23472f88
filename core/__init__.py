"""Capacitated location allocation: arrays in, a checked plan out. Needs NumPy and SciPy only."""

from .analysis.evaluation import given_plan
from .analysis.failover import Failures, failures
from .analysis.market_fit import MarketFit, fit_market
from .analysis.metrics import Metrics, measure
from .analysis.whatif import limit_prices
from .batch import answer_many, solve_many
from .errors import CancelledError, InfeasibleError, InputError, NoPlanError, PackError, SolverError
from .geometry.barriers import Barriers
from .geometry.cells import cell_neighbours
from .geometry.islands import island_links
from .geometry.polygons import polygon_neighbours
from .logs.peaks import Peaks, peak_workloads
from .model.checks.validity import check
from .model.decay import Decay, DecayKind
from .model.monitor import Interim, Monitor
from .model.plan import Plan
from .model.problem import Problem
from .model.question import Answer, Question
from .model.rules import TerritoryRules
from .model.settings import Effort, Method, Settings, Solver
from .programs.workers import Workers
from .questions.access import Access, AccessAnswer
from .questions.anywhere.question import Anywhere, AnywhereAnswer
from .questions.costs.question import CostAnswer, LeastCost
from .questions.costs.sizes import Size, SizedAnswer, WithSizes
from .questions.coverage.question import Coverage, CoverageAnswer
from .questions.fair import FairAnswer, FairDistance
from .questions.market import Market, MarketAnswer
from .questions.max_p.question import MostServers
from .questions.minimax.question import Minimax, MinimaxAnswer
from .questions.resilience import Resilient, ResilientAnswer
from .solving import answer, solve
from .travel.costs import Coordinates, Costs, Matrix, PairList
from .travel.roads.graph import NetworkCost
from .travel.roads.lines import Direction, Lines
from .travel.roads.routing import Network
from .version import __version__

__all__ = [
    "Access",
    "AccessAnswer",
    "Answer",
    "Anywhere",
    "AnywhereAnswer",
    "Barriers",
    "CancelledError",
    "Coordinates",
    "CostAnswer",
    "Costs",
    "Coverage",
    "CoverageAnswer",
    "Decay",
    "DecayKind",
    "Direction",
    "Effort",
    "Failures",
    "FairAnswer",
    "FairDistance",
    "InfeasibleError",
    "InputError",
    "Interim",
    "LeastCost",
    "Lines",
    "Market",
    "MarketAnswer",
    "MarketFit",
    "Matrix",
    "Method",
    "Metrics",
    "Minimax",
    "MinimaxAnswer",
    "Monitor",
    "MostServers",
    "Network",
    "NetworkCost",
    "NoPlanError",
    "PackError",
    "PairList",
    "Peaks",
    "Plan",
    "Problem",
    "Question",
    "Resilient",
    "ResilientAnswer",
    "Settings",
    "Size",
    "SizedAnswer",
    "Solver",
    "SolverError",
    "TerritoryRules",
    "WithSizes",
    "Workers",
    "__version__",
    "answer",
    "answer_many",
    "cell_neighbours",
    "check",
    "failures",
    "fit_market",
    "given_plan",
    "island_links",
    "limit_prices",
    "measure",
    "peak_workloads",
    "polygon_neighbours",
    "solve",
    "solve_many",
]
