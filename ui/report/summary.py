"""The answer in plain words, for the log and the top of the report."""

from __future__ import annotations

import numpy as np

from ...core.analysis import uncovered_load
from ...core.errors import counted, listing, rounded_down
from ...core.model import GAP_TOLERANCE, unserved_worth
from ..result import Result
from ..wording import gap_percent, limits_text, number, percent, told_apart
from .territory_sentences import broken_rule_sentences, territory_sentences
from .today import today_sentences
from .wordings import themed_wording, wording_of


def summary_sentences(result: Result) -> list[str]:
    themed = themed_wording(result)
    sentences = _assignment_sentences(result) if themed is None else themed.lead(result)
    if result.edited:
        return [*sentences, _verdict(result)]
    return [*sentences, guarantee(result)] if result.optimised else sentences


def _assignment_sentences(result: Result) -> list[str]:
    problem, metrics, ruler = result.problem, result.metrics, result.ruler
    k, existing = len(result.plan.sites), len(problem.existing)
    servers = counted(k, "server")
    if 0 < existing < k:
        servers += f" ({existing} existing, {k - existing} new)"
    total, served = len(problem.workload), int((result.points.primary >= 0).sum())
    points = (
        counted(total, "point") if served == total else f"{served:,} of {counted(total, 'point')}"
    )
    first = f"{servers} serve{'s' * (k == 1)} {points}"
    way, whose = "", " of its server"
    if result.nouns.territories:
        first = f"{'The ' * (k > 1)}{servers} cover{'s' * (k == 1)} {points}"
        way, whose = " from the centre", ""
    if metrics.mean_distance is not None:
        first += (
            f" at a mean {ruler.noun} of {ruler(metrics.mean_distance)}{way}. 95% of the "
            f"{'served ' * (metrics.unserved_load > 0)}load is within "
            f"{ruler(metrics.q95_distance)}{whose}, and the longest {ruler.noun} is "
            f"{ruler(metrics.longest_distance)}"
        )
    wording = wording_of(result.answer, ruler)
    sentences = [*wording.lead(result), f"{first}.", *today_sentences(result)]
    sentences += [_loads(result), *wording.remarks(result)]
    sentences += territory_sentences(result)
    sentences += [] if result.optimised else _beyond_reach(result)
    if metrics.unserved_load > 0:
        share = percent(metrics.unserved_load / problem.workload.sum())
        unserved = f"A workload of {number(metrics.unserved_load)} ({share})"
        measured = problem.max_distance is not None and not result.optimised
        sentences.append(
            f"{unserved} has no server at all, and is included in that."
            if measured and (result.plan.distance > problem.reach.max_distance).any()
            else f"{unserved} is not served."
        )
        sentences += [] if wording.guarantee() else _least_unserved(result)
    lacking = int((result.points.status == "no_backup").sum())
    if lacking:
        sentences.append(f"Backups are missing for {counted(lacking, 'critical point')}.")
    return sentences


def _beyond_reach(result: Result) -> list[str]:
    """A plan that was only measured keeps its long trips, so its unserved load says too little."""
    problem, ruler = result.problem, result.ruler
    if problem.max_distance is None:
        return []
    beyond = uncovered_load(problem, result.plan)
    covered = f"{percent(1 - beyond / problem.workload.sum())} of the workload is covered within"
    rest = f" A workload of {number(beyond)} is beyond reach." * (beyond > 0)
    return [f"{covered} {ruler(problem.max_distance)}.{rest}"]


def _verdict(result: Result) -> str:
    """Of an edited plan. It has a bound only while the solver's still holds."""
    if result.faults:
        return f"This plan was edited by hand, and fails the check: {'; '.join(result.faults)}."
    claim = "How close it is to the best possible plan is not known."
    if result.answer.gap is not None:
        claim = guarantee(result)
    return f"This plan was edited by hand, and passes the same check as a solved one. {claim}"


def _least_unserved(result: Result) -> list[str]:
    bound, worth = result.metrics.unserved_bound, unserved_worth(result.problem, result.plan)
    if not bound:
        return []
    if bound >= worth * (1 - GAP_TOLERANCE):
        return ["No plan with these settings serves more."]
    what = f"{rounded_down(bound)} unserved"
    if result.problem.priority.any():
        what += f", counting priority, by which this one leaves {number(worth)}"
    return [f"Every plan with these settings leaves at least {what}."]


def guarantee(result: Result) -> str:
    wording = wording_of(result.answer, result.ruler)
    plan, gap, what = result.plan, result.answer.gap, wording.aim()
    stopped = "The time limit, or Stop, ended the run. " * plan.timed_out
    if own := wording.guarantee():
        return stopped + own
    if gap is None:
        why = "the input is too large for a useful lower bound at this effort"
        rules = result.problem.rules
        if rules is not None and rules.current is not None and rules.move_slack:
            return (
                f"{stopped}For shorter distances, the plan moves up to "
                f"{number(rules.move_slack)}% more than the least that the search found."
            )
        if rules is not None and rules.current is not None and rules.max_moved is None:
            return f"{stopped}The plan moves as little as the search could. Distance came second."
        if rules is not None and result.metrics.breach:
            why = "the bound ignores the rules for territories, which keep the limits out of reach"
        elif (result.points.status == "no_room").any() or result.metrics.unserved_load > 0:
            why = "it is not proved that the unserved load is the least possible"
        elif plan.timed_out:
            why = "there was no time for a useful lower bound"
        return f"{stopped}How close this is to the best possible plan is not known, because {why}."
    rivals = "with these settings"
    if result.metrics.breach:
        low, high = number(result.metrics.lightest_load), number(result.metrics.heaviest_load)
        rivals = (
            f"with the limits widened to this plan's lightest and heaviest load ({low}, {high})"
        )
    upper = result.answer.upper_bound
    if gap <= 2 * GAP_TOLERANCE:
        claim = "No" if result.metrics.breach else "This plan is proved optimal: no"
        return f"{claim} plan {rivals} has a {'smaller' if upper is None else 'larger'} {what}."
    if upper is not None:
        return (
            f"{stopped}The {what} is within {gap_percent(gap)} of the most that any plan can reach."
        )
    return (
        f"{stopped}No plan {rivals} can cut the {what} by more than "
        f"{gap_percent(gap)}. That is a guarantee, not an estimate: the true room for "
        "improvement is usually smaller."
    )


def _loads(result: Result) -> str:
    metrics, servers = result.metrics, result.servers
    low, high = number(metrics.lightest_load), number(metrics.heaviest_load)
    sentence = (
        f"Each server's load is {low}" if low == high else f"Loads range from {low} to {high}"
    )
    lower, upper = servers.lower, servers.upper
    if overloaded := int(servers.over.sum()):
        excess = number(servers.breach[servers.over].sum())
        verb = "is" if overloaded == 1 else "are"
        return f"{sentence}. {counted(overloaded, 'server')} {verb} overloaded, by {excess} in all."
    if servers.under.any() or not (lower.any() or np.isfinite(upper).any()):
        return f"{sentence}."
    if (lower != lower[0]).any() or (upper != upper[0]).any():
        return f"{sentence}, each within its own limits."
    return f"{sentence}, within the limits ({limits_text(lower[0], upper[0])})."


def breach_sentences(result: Result) -> list[str]:
    """Only an evaluated or edited plan, or one with soft limits, can have any."""
    problem, plan, servers, sentences = result.problem, result.plan, result.servers, []
    if result.optimised and result.metrics.breach:
        worst = np.abs(servers.breach).max() / (plan.loads.mean() or 1)
        sentences.append(
            "No plan within the limits was found. This is the nearest: it misses them by "
            f"{number(result.metrics.breach)} in all, and on no server by more than "
            f"{gap_percent(float(worst))} of the mean load."
        )
    for side, breached, limit in (
        ("above the upper", servers.over, servers.upper),
        ("below the lower", servers.under, servers.lower),
    ):
        named = [
            f"{result.server_title(s)} ({' against '.join(told_apart(plan.loads[s], limit[s]))})"
            for s in np.flatnonzero(breached)
        ]
        if named:
            sentences.append(
                f"Limit breached: {counted(len(named), 'server')} {side} limit: {listing(named)}."
            )
    if problem.max_distance is not None:
        far = np.unique(plan.point[plan.distance > problem.max_distance * (1 + 1e-12)])
        if len(far):
            sentences.append(
                f"Limit breached: {counted(len(far), 'point')} beyond the maximum distance of "
                f"{result.ruler(problem.max_distance)}: "
                f"{listing([result.point_name(p) for p in far])}."
            )
    own = wording_of(result.answer, result.ruler).breaches(result)
    return sentences + own + broken_rule_sentences(result)
