"""Values a portfolio in the base and the life stresses, and picks the policies that each hits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lidstone.engine.arrays import Floats
from lidstone.engine.assumptions.stress import BASE
from lidstone.engine.capital.life import LifeRisk, mass_lapse_share, stress_for
from lidstone.engine.capital.rules import Rules
from lidstone.engine.products.protocol import PolicyValues
from lidstone.engine.valuation.stages import Valuation, Valuer

_SELECTED_BY_POLICY = (LifeRisk.MORTALITY, LifeRisk.LONGEVITY, LifeRisk.CATASTROPHE)
_SELECTED_BY_OPTION = (LifeRisk.LAPSE_UP, LifeRisk.LAPSE_DOWN)


@dataclass(frozen=True, eq=False)
class StressedValuation:
    """`losses` has each policy's rise in best estimate, 0 where a stress does not select it.

    `surrender_strain` is the loss on the worst way out, negative for a gain, NaN without one.
    """

    base: Valuation
    losses: Mapping[LifeRisk, Floats]
    surrender_strain: Floats


def value_with_life_stresses(valuer: Valuer, rules: Rules) -> StressedValuation:
    product = valuer.product
    for_all = [LifeRisk.EXPENSE] + [LifeRisk.REVISION] * product.exposed_to_revision
    stresses = [BASE, *(stress_for(risk, rules) for risk in (*_SELECTED_BY_POLICY, *for_all))]
    for risk in _SELECTED_BY_OPTION:
        stresses += [stress_for(risk, rules, [option]) for option in product.options]
    valuation = valuer.value(stresses)

    base, *stressed = valuation.values.best_estimates
    rises = (values - base for values in stressed)  # in the order of `stresses`
    losses = dict.fromkeys(LifeRisk, np.zeros(len(base)))
    losses |= {risk: np.maximum(next(rises), 0) for risk in _SELECTED_BY_POLICY}
    losses |= {risk: next(rises) for risk in for_all}
    for risk in _SELECTED_BY_OPTION:
        by_option = [next(rises) for _ in product.options]
        losses[risk] = _lapse_loss(valuer, valuation, by_option, risk, rules)

    strain = _surrender_strain(valuation.values)
    share = mass_lapse_share(rules, group_pension_fund=product.settings.group_pension_fund)
    losses[LifeRisk.LAPSE_MASS] = share * np.fmax(strain, 0)
    return StressedValuation(valuation, losses, strain)


def _lapse_loss(
    valuer: Valuer, valuation: Valuation, by_option: Sequence[Floats], risk: LifeRisk, rules: Rules
) -> Floats:
    """Shock, all at once, those options of a policy whose shock by itself causes a loss."""
    base = valuation.values.best_estimates[0]
    loss, selection = np.zeros(len(base)), np.zeros(len(base), dtype=np.uint8)
    for bit, rise in enumerate(by_option):
        loss += np.maximum(rise, 0)
        selection |= (rise > 0).view(np.uint8) << bit
    # Options compete for the same lives, so where several are selected their losses do not add.
    for bits in np.unique(selection[np.bitwise_count(selection) > 1]):
        options = [option for bit, option in enumerate(valuer.product.options) if bits >> bit & 1]
        which = np.flatnonzero(selection == bits)
        (joint,) = valuer.revalue(which, [stress_for(risk, rules, options)], valuation.outcome)
        loss[which] = np.maximum(joint - base[which], 0)
    return loss


def _surrender_strain(values: PolicyValues) -> Floats:
    worst = np.full(values.best_estimates.shape[1], np.nan)
    for exit_value in values.exit_values.values():
        np.fmax(worst, exit_value, out=worst)
    return np.asarray(worst - values.best_estimates[0])
