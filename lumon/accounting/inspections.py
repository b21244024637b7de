"""What an inspection does to an account, and when the next one falls due.

A crack area's account is the longest crack that may be there, so an inspection can lower it: to the
crack that the method may have missed. Any other account is only ever raised, by a crack that is
found.
"""

import math
from dataclasses import replace

from lumon.accounting.results import Line, NextInspection, Posting, Wear
from lumon.damage.charging import rule_of
from lumon.damage.crack import CrackRule
from lumon.damage.rule import Rule
from lumon.model.model import Model
from lumon.model.programme import Programme


def after_inspection(posting: Posting, before: Wear, model: Model) -> Line:
    result = posting.inspection
    assert result, "an inspection's posting has its result"
    rule = rule_of(model, posting.area)
    programme = model.definition.areas[posting.area].inspection
    wear = before
    if isinstance(rule, CrackRule) and programme and programme.detectable_mm:
        missed = rule.consumed_with_crack(programme.detectable_mm)
        consumed = min(before.consumed, missed) if before.is_known else missed
        wear = replace(wear, consumed=consumed, is_known=True)
    if result.crack_mm is not None:
        wear = replace(wear, consumed=max(wear.consumed, rule.consumed_with_crack(result.crack_mm)))
    if result.hours is not None:
        wear = replace(wear, earlier_hours=result.hours - before.seconds / 3600)
    elif not before.is_known:
        # It is known from now on, but that does not make the part new.
        wear = replace(
            wear, earlier_hours=math.inf if before.earlier_hours is None else before.earlier_hours
        )
    wear = replace(wear, inspected_at_seconds=before.seconds, inspected_at_consumed=wear.consumed)
    return Line(posting, wear, damage=wear.consumed - before.consumed)


def share_of_life(rule: Rule, consumed: float) -> float:
    """Return the share of the released life, in the measure that like flights use up steadily."""
    return rule.steady_measure(consumed) / rule.steady_measure(rule.limit)


def next_inspection(model: Model, area: str, wear: Wear, consumed: float) -> NextInspection | None:
    """Return what the area's programme asks for next, if it has one.

    `consumed` includes what is provisional. If a programme needs the part's hours since new and
    they are not known, what it asks for is due now.
    """
    programme = model.definition.areas[area].inspection
    if programme is None:
        return None
    rule = rule_of(model, area)
    since: float | None = None
    if programme.measure == "hours":
        age = _hours_since_new(wear)
        per_hour = 1.0
        if wear.inspected_at_seconds is not None:
            since = (wear.seconds - wear.inspected_at_seconds) / 3600
    else:
        age = share_of_life(rule, consumed) if wear.is_known else math.inf
        per_hour = 3600 * wear.share_flown / wear.seconds if wear.seconds else 0.0
        if wear.inspected_at_seconds is not None:
            since = share_of_life(rule, consumed) - share_of_life(rule, wear.inspected_at_consumed)
    action, left = _next_action(programme, age, since)
    return NextInspection(
        area=area,
        action=action,
        method=programme.method,
        is_mandatory=programme.mandatory or action != "inspect",
        hours_left=max(left, 0.0) / per_hour if per_hour else (0.0 if left <= 0 else None),
        is_age_known=math.isfinite(age),
    )


def _next_action(programme: Programme, age: float, since: float | None) -> tuple[str, float]:
    """Return what comes first, and how far off it is. `since` is from the last inspection."""
    to_inspection = programme.threshold - age
    if since is not None:
        to_inspection = max(to_inspection, programme.interval - since)
    if programme.end is None:
        return "inspect", to_inspection
    to_end = programme.end - age
    # A review does not end the inspections, and one that is due must not hide behind it.
    is_end_first = to_end <= to_inspection and math.isfinite(age)
    if not math.isfinite(age) and to_inspection > 0:
        return "review", 0.0
    if is_end_first and (programme.at_end == "replace" or to_inspection > 0):
        return programme.at_end, to_end
    return "inspect", to_inspection


def _hours_since_new(wear: Wear) -> float:
    """It is inf if they are not known."""
    earlier_hours = wear.earlier_hours
    if earlier_hours is None:
        earlier_hours = 0.0 if wear.is_known and wear.opening == 0 else math.inf
    return earlier_hours + wear.seconds / 3600
