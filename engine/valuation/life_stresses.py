"""Values a portfolio in the base and the life stresses, and picks the policies that each hits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..basis.life_risks import Hits, LifeRisk, risks_that_hit
from ..basis.shift import BASE, Option
from ..core.arrays import Bools, Floats
from ..products.paid_up import fdb_given_up
from ..products.protocol import PolicyValues
from ..rules.rules import Rules
from ..solvency.life import mass_lapse_share, stress_for
from .valuer import Valuation, Valuer

_SELECTED_BY_OPTION = risks_that_hit(Hits.LOSING_OPTIONS)
_A_CENT = 0.01


@dataclass(frozen=True, eq=False)
class StressedValuation:
    """`hit` has the policies that each stress selects, and `losses` their rise in best estimate.

    Losses are gross: future bonuses count in the selection, but are held at their base value.
    `surrender_strain` is the loss on the worst way out, negative for a gain, NaN without one.
    For lapse up and down, `shocked_options` has a bit for each of the product's options.
    """

    base: Valuation
    hit: Mapping[LifeRisk, Bools]
    losses: Mapping[LifeRisk, Floats]
    surrender_strain: Floats
    shocked_options: Mapping[LifeRisk, NDArray[np.uint8]]
    unapplied: Sequence[LifeRisk] = ()  # supplied stresses that would have offset others' losses


def value_with_life_stresses(valuer: Valuer, rules: Rules) -> StressedValuation:
    product = valuer.product
    if product.is_supplied:
        return _as_supplied(valuer)
    by_policy = [
        risk
        for risk in risks_that_hit(Hits.ALL, Hits.LOSING_POLICIES)
        if risk.declared.applies_to(product)
    ]
    stresses = [BASE, *(stress_for(risk, rules) for risk in by_policy)]
    for risk in _SELECTED_BY_OPTION:
        stresses += [stress_for(risk, rules, [option]) for option in product.options]
    valuation = valuer.value(stresses)
    values, bases = valuation.values, iter(range(1, len(stresses)))  # in the order of `stresses`

    def selected(basis: int, *, everyone: bool = False) -> tuple[Bools, Floats]:
        rise = values.best_estimates[basis] - values.best_estimates[0]
        hit = (rise > 0) | everyone
        if values.discretionary is not None:
            rise -= values.discretionary[basis] - values.discretionary[0]
        return hit, np.where(hit, rise, 0.0)

    size = len(values.death_benefit)
    found = dict.fromkeys(LifeRisk, (np.zeros(size, dtype=bool), np.zeros(size)))
    found |= {r: selected(next(bases), everyone=r.declared.hits is Hits.ALL) for r in by_policy}
    shocked = {}
    for risk in _SELECTED_BY_OPTION:
        by_option = [selected(next(bases)) for _ in product.options]
        shocked[risk], loss = _lapse_loss(valuer, valuation, by_option, risk, rules)
        found[risk] = shocked[risk] > 0, loss

    strain = _surrender_strain(values)
    share = mass_lapse_share(rules, group_pension_fund=product.settings.group_pension_fund)
    gross = strain + fdb_given_up(values)
    found[LifeRisk.LAPSE_MASS] = strain > 0, np.where(strain > 0, share * gross, 0.0)
    hit, losses = (
        {risk: each[0] for risk, each in found.items()},
        {risk: each[1] for risk, each in found.items()},
    )
    return StressedValuation(valuation, hit, losses, strain, shocked)


def _as_supplied(valuer: Valuer) -> StressedValuation:
    """Whoever supplied a stress has chosen the policies that it hits, unless it is a gain."""
    valuation, size = valuer.value(), len(valuer.policies)
    stressed = {
        r: valuer.product.supplied_in(r.value, valuer.policies, valuer.economy.curve)
        for r in LifeRisk
    }
    base = valuation.values.best_estimates[0]
    losses = {r: np.zeros(size) if each is None else each - base for r, each in stressed.items()}
    selective = [risk for risk in LifeRisk if risk.declared.hits is not Hits.ALL]
    gains = tuple(risk for risk in selective if losses[risk].sum() < -_A_CENT)
    return StressedValuation(
        valuation,
        {risk: np.full(size, each is not None) for risk, each in stressed.items()},
        losses | dict.fromkeys(gains, np.zeros(size)),
        np.full(size, np.nan),
        dict.fromkeys(_SELECTED_BY_OPTION, np.zeros(size, dtype=np.uint8)),
        gains,
    )


def _lapse_loss(
    valuer: Valuer,
    valuation: Valuation,
    by_option: Sequence[tuple[Bools, Floats]],
    risk: LifeRisk,
    rules: Rules,
) -> tuple[NDArray[np.uint8], Floats]:
    """Shock, all at once, those options of a policy whose shock by itself causes a loss."""
    base = valuation.values.best_estimates[0]
    loss, selection = np.zeros(len(base)), np.zeros(len(base), dtype=np.uint8)
    for bit, (hit, rise) in enumerate(by_option):
        loss += rise
        selection |= hit.view(np.uint8) << bit
    # Options compete for the same lives, so where several are selected their losses do not add.
    for bits in np.unique(selection[np.bitwise_count(selection) > 1]):
        options = options_in(int(bits), valuer.product.options)
        which = np.flatnonzero(selection == bits)
        (joint,) = replace(valuer, policies=valuer.policies.take(which)).on_bases(
            [stress_for(risk, rules, options)]
        )
        loss[which] = np.maximum(joint - base[which], 0)
    return selection, loss


def options_in(bits: int, options: Sequence[Option]) -> list[Option]:
    return [option for bit, option in enumerate(options) if bits >> bit & 1]


def _surrender_strain(values: PolicyValues) -> Floats:
    return np.asarray(values.most_onerous_discontinuance(*Option) - values.best_estimates[0])
