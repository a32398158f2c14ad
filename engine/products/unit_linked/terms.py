"""When each policy pays out, with and without its options, and whether it has a floor."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Ints
from ..policies import Policies
from .settings import UnitLinkedSettings


@dataclass(frozen=True, eq=False)
class Payout:
    """The start and the number of payouts, in policy years. A closed option changes neither."""

    start: Ints
    moved_start: Ints
    parts: Ints
    changed_parts: Ints

    @property
    def last_year(self) -> Ints:
        """Return the policy year of the last payout, if the options make it as late as they can."""
        latest = np.maximum(self.start, self.moved_start)
        return np.asarray(latest + np.maximum(self.parts, self.changed_parts) - 1)


def payout(policies: Policies, settings: UnitLinkedSettings) -> Payout:
    start, parts = policies["term_years"], np.maximum(policies["payout_years"], 1)
    unpaid = policies["duration_months"] <= 12 * start
    moved, changed = start, parts
    if option := settings.payout_start:
        ahead = policies["duration_months"] <= 12 * (start + option.years)
        moved = start + option.years * (policies["may_change_start"] * unpaid * ahead)
    if option := settings.payout_term:
        changed = np.maximum(parts + option.years * (policies["may_change_term"] * unpaid), 1)
    return Payout(start, moved, parts, changed)


def has_floor(policies: Policies) -> Bools:
    """Return the policies that may still be paid a floor. Both end with the agreed term."""
    months_left = 12 * policies["term_years"] - policies["duration_months"]
    on_death = (policies["death_guarantee"] > 0) & (months_left > 0)
    return np.asarray(on_death | (policies["maturity_guarantee"] > 0) & (months_left >= 0))
