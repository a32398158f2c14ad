"""The expected profit in future premiums (EPIFP) and in future fees (Art. 260)."""

from dataclasses import replace

import numpy as np

from ..basis.shift import Option
from ..core.arrays import Floats
from ..products.protocol import IF_PAID_UP, Component, PolicyValues
from .valuer import Valuer


def profit_in_premiums(valuer: Valuer, values: PolicyValues) -> Floats:
    """By policy: how much higher the best estimate would be if no more premiums came."""
    base, lines = values.best_estimates[0], values.present_values
    premiums = [pv for line, pv in lines.items() if line.component is Component.PREMIUMS]
    paying = np.flatnonzero(np.sum(premiums, axis=0) > 0)
    without = base.copy()
    if IF_PAID_UP in values.figures:
        without[paying] = values.figures[IF_PAID_UP][paying]
    elif len(paying) and (rows := valuer.product.paid_up(valuer.policies.take(paying))):
        without[paying] = replace(valuer, policies=rows).best_estimates()
    else:
        without[paying] = values.most_onerous_discontinuance(*Option)[paying]
    return np.asarray(np.nan_to_num(without - base))


def profit_in_fees(valuer: Valuer, values: PolicyValues) -> float | None:
    """Return how much higher the best estimate would be without the fees for managing funds.

    It is None for a product that has no such fees (Art. 260(2a)).
    """
    if (product := valuer.product.without_fund_fees()) is None:
        return None
    without = replace(valuer, product=product).best_estimates()
    return float((without - values.best_estimates[0]).sum())
