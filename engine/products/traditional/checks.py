"""The rules that span a traditional policy's columns, and what is allowed but worth a finding."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.controls import Finding
from ..lives import LONGEST_TERM
from ..protocol import RowFault
from . import status
from .basis import MORTALITY_FACTOR
from .columns import FOR_LIFE, DeathBenefit, Status
from .timeline import Timeline

_NEED_A_TERM = (DeathBenefit.LINEAR, DeathBenefit.LOAN, DeathBenefit.INCOME)


def _rule(broken: Bools, column: str, cause: str) -> RowFault:
    return RowFault(broken, column, lambda _: cause)


def row_faults(timeline: Timeline) -> Iterator[RowFault]:
    sound = np.ones(len(timeline.duration), dtype=bool)
    for fault in _contradictions(timeline):
        sound &= ~fault.broken
        yield fault
    for fault in (*_mortality_gaps(timeline), *_assumption_gaps(timeline)):
        yield replace(fault, broken=fault.broken & sound)


def _contradictions(timeline: Timeline) -> Iterator[RowFault]:
    policies, annuity = timeline.policies, timeline.has_annuity
    for name in ("premiums_per_year", "payments_per_year"):
        yield _rule(12 % policies[name] != 0, name, "must be 1, 2, 3, 4, 6 or 12")
    two = policies["status"] != Status.SINGLE
    yield _rule(
        two & ~timeline.has_second_life, "sex_2", "is empty, but the status needs two lives"
    )
    yield _rule(
        two & timeline.has_second_life & (policies["age_at_entry_2"] == 0),
        "age_at_entry_2",
        "is empty or 0, but the status needs the second life's age",
    )
    falling = np.isin(policies["death_benefit"], _NEED_A_TERM) & (timeline.cover_end > 0)
    yield _rule(
        (falling & (timeline.cover_end > 12 * LONGEST_TERM))
        | ((timeline.maturity_sum > 0) & (policies["term_years"] > LONGEST_TERM)),
        "term_years",
        f"is needed, and at most {LONGEST_TERM}, for a maturity, a falling sum or an income",
    )
    years = policies["premium_years"]
    yield _rule(
        (years != FOR_LIFE) & (years > policies["term_years"]) & (timeline.premium_end > 0),
        "premium_years",
        "is longer than the term",
    )
    yield _rule(
        annuity & (timeline.annuity_start >= timeline.term),
        "deferred_years",
        "leaves no time for the annuity: term_years runs from the policy's start",
    )
    yield _rule(
        annuity & (timeline.annuity_start + policies["guarantee_months"] > timeline.term),
        "guarantee_months",
        "runs beyond the term",
    )
    others = (timeline.cover_end > 0) | (timeline.maturity_sum > 0) | (timeline.guarantee_end > 0)
    yield _rule(
        (policies["status"] == Status.DEPENDANT_ONLY) & others,
        "status",
        "dependant_only pays nothing but an annuity, without a guaranteed period",
    )


def _mortality_gaps(timeline: Timeline) -> Iterator[RowFault]:
    basis, first_year = timeline.basis, timeline.first_month // 12
    # Not `running`, which a life beyond its table is not.
    due = (timeline.first_month < timeline.term) & timeline.today(status.OPEN)
    lives = basis.lives(timeline.policies.columns)
    for life, alive, names in zip(lives, timeline.alive, ({}, basis.second_life), strict=True):
        if not (counts := due & alive).any():
            continue
        term_years = timeline.policies["term_years"]
        faults = [
            f for m in basis.mortalities for f in m.gaps(life, first_year, term_years, counts)
        ]
        end_year = counts * np.minimum(term_years, basis.insured.years_in_table(life))
        faults += basis.assumptions.gaps(MORTALITY_FACTOR, life, first_year, end_year)
        yield from (replace(f, column=names.get(f.column, f.column)) for f in faults)


def _assumption_gaps(timeline: Timeline) -> Iterator[RowFault]:
    """A table needs a row only for the policy years in which its assumption can have an effect."""
    assumptions, duration = timeline.basis.assumptions, timeline.duration
    premium_end = np.minimum(timeline.premium_end, timeline.end)
    surrender_end = timeline.may_surrender * timeline.option_end
    unearned = (duration < max(timeline.settings.clawback_months, 1)) & (premium_end > 0)
    until: dict[str, Ints] = {
        "lapse": timeline.lapse_end,
        "paid_up": timeline.paid_up_end,
        "paid_up_scale.share": timeline.paid_up_end,
        "surrender_scale.share": surrender_end,
        "surrender_penalty": surrender_end,
        "commission": premium_end,
        "expenses.on_premium": premium_end,
        "expenses.maintenance": timeline.end,
        "expenses.per_claim": timeline.end,
    }
    at_entry = {"initial_commission": unearned, "expenses.acquisition": duration <= 0}
    columns, first_year = timeline.policies.columns, timeline.first_month // 12
    for name in assumptions.tables:
        if name in at_entry:
            needed = (at_entry[name] & timeline.running).astype(np.int64)
            yield from assumptions.gaps(name, columns, 0 * needed, needed)
        elif name != MORTALITY_FACTOR:
            end_year = -(-until[name] // 12) * (timeline.first_month < until[name])
            yield from assumptions.gaps(name, columns, first_year, end_year)


def has_benefit(timeline: Timeline) -> Bools:
    return (timeline.cover_end > 0) | (timeline.maturity_sum > 0) | timeline.has_annuity


def findings(timeline: Timeline) -> Iterator[Finding]:
    policies, settings, running = timeline.policies, timeline.settings, timeline.running
    paying = running & (timeline.first_month < timeline.lapse_end)
    saves = (timeline.maturity_sum > 0) | (timeline.term == 12 * FOR_LIFE)
    saves |= timeline.today(status.ANNUITANT) & timeline.has_annuity
    lapses = not timeline.basis.assumptions.tables["lapse"].is_zero
    implausible = {
        "expired policies": (
            ~running,
            "Rows that have reached the end of their term, or have nobody left to pay, are valued "
            "at 0",
        ),
        "no benefit": (running & ~has_benefit(timeline), "Rows pay nothing on death or survival"),
        "second life not used": (
            timeline.has_second_life & (policies["status"] == Status.SINGLE),
            "Rows have a second life, but the status single",
        ),
        "no lapses": (
            paying & ("lapse" not in settings.model_fields_set),
            "The portfolio sets no lapse rate. Rows that could lapse",
        ),
        "no surrender values": (
            paying & saves & (lapses and not settings.has_surrender_values),
            "The portfolio has no tariff and no surrender scale. Rows of whole life, endowments or "
            "deferred annuities that therefore lapse for nothing",
        ),
    }
    for subject, (rows, text) in implausible.items():
        if rows.any():
            yield Finding(subject=subject, text=f"{text}: {int(rows.sum()):,}.")
