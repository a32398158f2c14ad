"""Unit-linked policies as they are expected to stand later."""

import numpy as np

from ...basis.shift import Option
from ...core.arrays import Floats
from ...market.curves.curve import Curve
from ..ageing import joined, older, policy_years, regrouped
from ..life_basis import LifeBasis
from ..policies import Policies
from ..rate_tables import RateTables
from .settings import UnitLinkedSettings
from .terms import payout

_STATES = ("premium", "term_years", "payout_years")
_FLOORS = ("death_guarantee", "maturity_guarantee")


def aged(
    settings: UnitLinkedSettings, basis: LifeBasis, policies: Policies, months: int, curve: Curve
) -> Policies:
    """Return the rows in force, those who still pay apart from those who have become paid-up."""
    rows = _after_choices(settings, policies.with_columns(last=policies["term_years"]), months)
    terms, single = payout(rows, settings), settings.premium_type == "single"
    rates = RateTables(basis, rows, int(terms.last_year.max()) + 1)
    first_cells, premium_years = rates.first_cells(rows), 1 if single else rows["last"]
    # By [paying | paid-up, row], for all lives together.
    lives = np.stack([rows["count"], np.zeros(len(rows))])
    funds, floors = lives * rows["fund_value"], lives.copy()
    premiums_paid = -(-rows["duration_months"] // 12)
    is_cut = (settings.paid_up_floors == "pro_rata" and not single) & (rows["premium"] > 0)

    def floor_kept() -> Floats:
        """Return the share of its floors that a policy keeps if it pays no more."""
        return np.where(is_cut, np.minimum(premiums_paid / rows["last"], 1), 1.0)

    for part in policy_years(rows, months, rates.years):
        assumed = rates.records[cells := first_cells + np.minimum(part.year, rates.years - 1)]
        saving, parts_left = part.year < terms.start, terms.start + terms.parts - part.year
        funds *= 1 - (part.opens & ~saving) / np.maximum(parts_left, 1)
        pays = part.opens & saving & (part.year < premium_years)
        pays &= part.start < settings.boundary_months
        funds[0] += pays * lives[0] * rows["premium"] * (1 - assumed.fees_on_premium)
        premiums_paid += pays
        funds -= part.opens * lives * assumed.fees_fixed

        start, end = curve.discount(np.minimum(part.times, curve.last_maturity))
        funds *= start / end * (1 - (part.reached - part.begun) * assumed.fees_on_fund)
        staying = part.staying(rates.q.ravel()[cells])
        staying *= part.staying(saving * rows["may_transfer"] * assumed.transfer)
        staying *= part.staying(saving * rows["may_surrender"] * assumed.surrender)
        paying = part.staying(saving * rows["may_stop_premiums"] * assumed.paid_up)
        for each, kept in ((lives, 1.0), (funds, 1.0), (floors, floor_kept())):
            each[1] += (1 - paying) * each[0] * kept
            each[0] *= paying
            each *= staying

    duration = rows["duration_months"] + months
    running = duration <= 12 * (terms.start + terms.parts - 1)
    goes_on = (duration <= 12 * (premium_years - 1)) & (months < settings.boundary_months)
    floors[0] *= np.where(goes_on, 1.0, floor_kept())
    floors *= (1 + rows["roll_up"]) ** (months / 12) * (duration <= 12 * rows["last"])
    floors *= rows["term_years"] == rows["last"]  # an earlier start gives them up
    funds, floors = (each / np.where(lives > 0, lives, 1.0) for each in (funds, floors))
    rows = Policies(rows.ids, rows.rows, {name: rows[name] for name in policies.columns})
    parts = [
        older(
            rows,
            months,
            running,
            count=lives[state],
            fund_value=funds[state],
            premium=premium,
            **{name: floors[state] * rows[name] for name in _FLOORS},
        )
        for state, premium in enumerate((rows["premium"] * goes_on, np.zeros(len(rows))))
    ]
    return regrouped(parts, _STATES, ["fund_value", *_FLOORS])


def _after_choices(settings: UnitLinkedSettings, rows: Policies, months: int) -> Policies:
    """Return a row for each outcome of the payout options that are decided within the months.

    Until then the outcomes run alike, so they can part today.
    """
    for option, right, column in (
        (Option.PAYOUT_START, "may_change_start", "term_years"),
        (Option.PAYOUT_TERM, "may_change_term", "payout_years"),
    ):
        terms, moves = payout(rows, settings), option is Option.PAYOUT_START
        old, new = (terms.start, terms.moved_start) if moves else (terms.parts, terms.changed_parts)
        decided = rows["duration_months"] + months > 12 * np.minimum(terms.start, terms.moved_start)
        taking = (decided & (old != new)) * settings.one_off_take_up(option)
        rows = rows.with_columns(**{right: rows[right] * ~decided})
        takers = rows.with_columns(count=taking * rows["count"], **{column: new})
        rows = joined(
            [rows.with_columns(count=(1 - taking) * rows["count"]), takers.take(taking > 0)]
        )
    return rows
