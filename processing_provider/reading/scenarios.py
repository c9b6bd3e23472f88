"""The scenarios of a comparison: a table of setups, times a list of server counts."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from ...core import Answer, InputError, PackError
from ...core.arrays import Floats
from ...core.errors import counted, listing
from ...core.text import id_text, is_empty, name_key, read_flags
from ..call import Call
from ..options import Options
from ..parameters.model import MODEL
from ..parameters.running import SOLVING
from .inputs import POINT_FIELDS
from .options import checked_number
from .tables import Limit, Table, TableSource

#: The parameters that a setup may change: all that need no layer to be read again.
VARIABLE = (
    *(parameter.name for parameter in (*MODEL, *SOLVING)),
    *(name for name in POINT_FIELDS if name != "SERVER_FIELD"),
    "PRIORITY_SCALE",
    "REPLICAS",
    *("TARGET_LOAD", "CONTIGUOUS", "EXTRA_FIELDS", "EXTRA_BALANCE", "MAX_MOVED"),
    *("EXTRA_LIMITS", "MOVE_SLACK", "HOME_INSIDE"),
    *("QUESTION", "PLACEMENT", "OPEN_COST", "TRAVEL_COST", "BUDGET"),
)
# Columns that say something to people only, and are not worth a warning.
REMARKS = ("", "FID", "ID", "NOTE", "NOTES", "COMMENT", "DESCRIPTION")
# A column this much like a parameter, by difflib, is a misspelling of it.
NEAR_MISS = 0.75
MOST_SCENARIOS = 1_000
_COUNTS = ("SERVER_COUNT", "TARGET_LOAD")
_RANGE = re.compile(r"(\d{1,18})(?:[-\u2013](\d{1,18})(?::(\d{1,18}))?)?")


@dataclass(eq=False)
class Scenario:
    name: str
    #: The name of the setup alone, which scenarios of different server counts share.
    setup: str
    options: Options
    outcome: Answer | PackError | None = None


def read_scenarios(call: Call, options: Options, own: Sequence[str]) -> list[Scenario]:
    """`own` names the questions' own parameters that a setup may change."""
    counts = parse_counts(options.server_counts)
    if not 0 < options.target_percent <= 100:
        raise InputError("The target share of the load must be above 0 and at most 100 percent.")
    if not counts and not call.is_set("SCENARIOS"):
        raise InputError(
            "There is nothing to compare. Give server counts, a table of setups, or both."
        )
    scenarios = []
    variable = tuple(dict.fromkeys([*VARIABLE, *own]))
    setups = _setups(call, variable) if call.is_set("SCENARIOS") else [("", {}, None)]
    for name, changes, error in setups:
        own_count = any(changes.get(key) is not None for key in _COUNTS)
        for count in [None] if own_count or not counts else counts:
            setup: dict[str, Any] = dict.fromkeys(_COUNTS) if own_count or counts else {}
            setup.update(changes, OWN_REPLICAS="REPLICAS" in changes)
            title = name
            if count is not None:
                setup.update(SERVER_COUNT=count)
                title = ", ".join(filter(None, [name, counted(count, "server")]))
            scenarios.append(Scenario(title, name, options.changed(setup), outcome=error))
        _refuse_too_many(len(scenarios))
    return scenarios


def parse_counts(text: str) -> list[int]:
    """The numbers in `10,12,15` or `10-30:5`, or in a mix of both, each once."""
    counts: list[int] = []
    for part in re.split(r"[,; ]+", re.sub(r" ?([-\u2013:]) ?", r"\1", " ".join(text.split()))):
        if not part:
            continue
        match = _RANGE.fullmatch(part)
        first, last, step = (
            (int(match[1]), int(match[2] or match[1]), int(match[3] or 1)) if match else (0, 0, 0)
        )
        if not 1 <= first <= last or step < 1:
            raise InputError(
                f"“{part[:40]}” in the server counts cannot be read. Write numbers from 1 up, "
                "such as 10,12,15, or a rising range with a step, such as 10-30:5."
            )
        _refuse_too_many(len(counts) + (last - first) // step + 1)
        counts += range(first, last + 1, step)
    return list(dict.fromkeys(counts))


def _refuse_too_many(count: int) -> None:
    if count > MOST_SCENARIOS:
        raise InputError(
            f"There are more than the limit of {MOST_SCENARIOS:,} scenarios. "
            "Use a larger step, as in 10-500:10, and then narrow down."
        )


def _setups(
    call: Call, variable: Sequence[str]
) -> list[tuple[str, dict[str, Any], PackError | None]]:
    """Each row's name and changes, or what is wrong with it."""
    source = TableSource(call, "SCENARIOS", likely=variable)
    keys = {field: name_key(field).upper() for field in source.fields}
    for field, key in keys.items():
        # A Shapefile cuts names to ten letters.
        whole = [name for name in variable if len(key) == 10 and name.startswith(key)]
        keys[field] = whole[0] if len(whole) == 1 else key
    used = _used_columns(call, source.name, keys, variable)
    table = source.read(used, Limit(MOST_SCENARIOS, "scenarios", "Split it into several runs."))
    for field in used:
        if call.has(keys[field]) and "%" in call.label(keys[field]):
            table.columns[field] = source.percentages(table, field)
    numbers = cache(lambda field: _whole_column(call, table, field))
    setups: list[tuple[str, dict[str, Any], PackError | None]] = []
    for row in range(len(table.rows)):
        cells = {keys[f]: f for f, column in table.columns.items() if not is_empty(column[row])}
        if not cells:
            continue
        name = (
            id_text(table.columns[cells.pop("NAME")][row])
            if "NAME" in cells
            else f"Setup {len(setups) + 1}"
        )
        changes: dict[str, Any] = {}
        error = None
        try:
            for key, field in cells.items():
                changes[key] = _value(
                    call, table, field, row, numbers, call.algorithm.parameterDefinition(key)
                )
        except InputError as fault:
            error = fault
        setups.append((name, changes, error))
    if not setups:
        raise InputError(f"“{source.name}” has no setups. Give it one row for each.")
    return setups


def _used_columns(
    call: Call, layer: str, keys: dict[str, str], variable: Sequence[str]
) -> list[str]:
    """Any other column is a remark, unless it looks like an attempt to set something."""
    used = [field for field, key in keys.items() if key in (*variable, "NAME")]
    others = [field for field, key in keys.items() if field not in used and key not in REMARKS]
    meant = {field: name for field in others if (name := _meant(call, keys[field], variable))}
    fault = ""
    if meant:
        fault = "unknown columns: " + listing(
            [
                f"{field} ({f'is it {name}?' if name in variable else 'it cannot vary'})"
                for field, name in meant.items()
            ]
        )
    elif others and all(keys[field] == "NAME" for field in used):
        fault = f"no column that sets anything, only {listing(others)}"
    elif len({keys[field] for field in used}) < len(used):
        fault = "a column twice"
    if fault:
        raise InputError(
            f"“{layer}” has {fault}. A setup has a name, and any of {', '.join(variable)}."
        )
    if others:
        call.warn(
            f"In “{layer}”, these columns name no parameter, and are ignored: {listing(others)}."
        )
    return used


def _meant(call: Call, key: str, variable: Sequence[str]) -> str | None:
    """The parameter of which this is a misspelling, a beginning or the label."""
    if key != "SCENARIO" and call.has(key):
        return key
    spellings = {}
    for name in variable:
        label = re.sub(r"[(:].*", "", call.label(name)).upper() if call.has(name) else name
        for words in (name.split("_"), name.split("_")[::-1], label.split()):
            spellings["".join(words)] = name
    letters = re.sub(r"[^A-Z]", "", key)
    near = difflib.get_close_matches(letters, spellings, 1, NEAR_MISS)
    begun = [name for name in variable if len(key) > 3 and name.startswith(key.rstrip("S"))]
    return next(iter([*(spellings[each] for each in near), *begun]), None)


def _whole_column(call: Call, table: Table, field: str) -> Floats | None:
    """It tells decimals from thousands. None if it has a fault: then each cell stands alone."""
    column = [None if id_text(v).casefold() == "none" else v for v in table.columns[field]]
    try:
        return replace(table, columns={**table.columns, field: column}).numbers(field, call.warn)
    except InputError:
        return None


def _value(
    call: Call,
    table: Table,
    field: str,
    row: int,
    numbers: Callable[[str], Floats | None],
    definition: Any,
) -> Any:
    value = table.columns[field][row]
    cell = Table(table.name, table.row_word, [table.rows[row]], {field: [value]})
    text = id_text(value)
    if text.casefold() == "none":
        return definition.defaultValue()
    if definition.type() == "field":
        return text
    if definition.type() == "boolean":
        with cell.reading(field) as values:
            return bool(read_flags(values)[0])
    if definition.type() == "number":
        column = numbers(field)
        number = cell.numbers(field, call.warn)[0] if column is None else column[row]
        return checked_number(definition, float(number))
    for index, option in enumerate(definition.options()):
        words = (str(index), f"{index}.0", option, option.split(":")[0], option.split(" (")[0])
        if text.casefold() in (word.casefold() for word in words):
            return index
    choices = ", ".join(f"{index} ({option})" for index, option in enumerate(definition.options()))
    raise InputError(
        f"In “{table.name}”, “{field}” is “{text}” at {cell.where([0])}. Use one of: {choices}."
    )
