"""How to solve, what to compare, and the connection log."""

from .definitions import TABLE, Parameter, choice, count, field, layer, number, text

SOLVING = (
    Parameter(
        "EFFORT",
        "Effort",
        "How much work the search does. It is counted and not timed, so a seed repeats, and more "
        "effort never gives a worse plan.",
        choice("Quick", "Normal", "Thorough", default=1),
        advanced=False,
    ),
    Parameter(
        "METHOD",
        "Method",
        "The search gives the best plans for the time. The exact method takes up to 40,000 "
        "pairs of a point and a possible server.",
        choice("Search", "The paper's Algorithm 1", "Exact (small inputs)"),
    ),
    Parameter(
        "STARTS",
        "Starts of the paper's algorithm",
        "The number of k-means++ starts (N). Only Algorithm 1 uses it.",
        count(10, least=1),
    ),
    Parameter(
        "TIME_LIMIT",
        "Time limit (s)",
        "The solver then returns its best plan so far. It always finishes a first plan, and "
        "reading and writing come on top.",
        number(),
    ),
    Parameter(
        "SEED",
        "Random seed",
        "On one machine, the same seed gives the same plan, unless the time limit ends the run.",
        count(0),
    ),
    Parameter(
        "SOLVER",
        "Solver for integer programs",
        "Automatic takes CBC through PuLP if it is installed, and else SciPy's HiGHS, which "
        "also stands in for any missing solver.",
        choice(
            "Automatic",
            "CBC (PuLP)",
            "HiGHS (SciPy)",
            "HiGHS (PuLP)",
            "Gurobi (PuLP)",
            "CPLEX (PuLP)",
            "SCIP (PuLP)",
        ),
    ),
)

SCENARIOS = (
    Parameter(
        "SERVER_COUNTS",
        "Server counts",
        "A list such as 10,12,15, or a range with a step such as 10-30:5. Every setup without a "
        "server count of its own runs at each.",
        text,
        advanced=False,
    ),
    Parameter(
        "SCENARIOS",
        "Table of setups",
        "A name column, and columns named as parameters, such as MAX_LOAD. An empty cell keeps "
        "the dialog's value, and the word none unsets it.",
        layer(TABLE),
        advanced=False,
    ),
    Parameter(
        "TARGET_DISTANCE",
        "Target distance (m, or the unit of the cost)",
        "The report names the fewest servers that bring the target share of the load within "
        "this distance.",
        number(),
        advanced=False,
    ),
    Parameter(
        "TARGET_PERCENT",
        "Target share of the load (%)",
        "Unserved load counts as too far.",
        number(95.0),
        advanced=False,
    ),
    Parameter(
        "DASK_SCHEDULER",
        "Dask scheduler address",
        "Solves the scenarios on a Dask cluster. Its scheduler and workers need this version of "
        "pack_qgis.",
        text,
    ),
)

LOG = (
    Parameter(
        "INPUT",
        "Connection log",
        "One row for each connection or visit.",
        layer(TABLE),
        advanced=False,
        optional=False,
    ),
    Parameter(
        "POINT_FIELD",
        "Point id field",
        "The point that was connected to.",
        field("INPUT"),
        advanced=False,
        optional=False,
    ),
    Parameter(
        "START_FIELD",
        "Start field",
        "A date-time, ISO text with or without a zone, or epoch seconds.",
        field("INPUT"),
        advanced=False,
        optional=False,
    ),
    Parameter(
        "END_FIELD",
        "End field",
        "Like the start. Rows without an end, or that end before they start, are left out and "
        "counted.",
        field("INPUT"),
        advanced=False,
        optional=False,
    ),
)
