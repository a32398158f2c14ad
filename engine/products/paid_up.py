"""Becoming paid-up, as one type of discontinuance (Art. 1(14) and 142(6))."""

from dataclasses import replace

import numpy as np

from ..basis.shift import Option
from ..core.arrays import Bools, Floats
from .protocol import IF_PAID_UP, PREMIUMS, Figure, PolicyValues

FDB_IF_PAID_UP = Figure("fdb_if_paid_up", "FDB if no more premiums came, at the same bonus rates")


def pays_premiums(values: PolicyValues) -> Bools:
    """Return which policies have premiums to come within their contract boundary."""
    return values.present_values[PREMIUMS] > 0


def with_paid_up(values: PolicyValues, if_paid_up: Floats, has_right: Bools | bool) -> PolicyValues:
    """Return the values with each policy's best estimate if it became paid-up today.

    That counts as a discontinuance only for a policy that has the right, and premiums to stop.
    """
    paying = pays_premiums(values)
    exit_value = np.where(paying & has_right, if_paid_up, np.nan)
    figure = np.where(paying, if_paid_up, values.best_estimates[0])
    return replace(
        values,
        exit_values={**values.exit_values, Option.PAID_UP: exit_value},
        figures={**values.figures, IF_PAID_UP: figure},
    )


def becomes_paid_up(values: PolicyValues) -> Bools:
    """Return the policies whose most onerous discontinuance is to become paid-up."""
    paid_up = values.most_onerous_discontinuance(Option.PAID_UP)
    leaving = values.most_onerous_discontinuance(Option.SURRENDER, Option.TRANSFER)
    return np.asarray(paid_up > np.nan_to_num(leaving, nan=-np.inf))


def fdb_given_up(values: PolicyValues) -> Floats:
    """Return the FDB that each policy loses by its most onerous discontinuance, as an amount.

    A gross loss holds the FDB at their base value, so it is the surrender strain plus this.
    """
    if values.discretionary is None:
        return np.zeros(len(values.death_benefit))
    kept = np.where(becomes_paid_up(values), values.figures.get(FDB_IF_PAID_UP, 0.0), 0.0)
    return np.asarray(values.discretionary[0] - kept)
