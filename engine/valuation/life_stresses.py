"""Values a portfolio in the base and the life stresses, and picks the policies that each hits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..basis.life_risks import LifeRisk, Picks
from ..basis.shift import BASE, Option
from ..core.arrays import Bools, Floats
from ..products.paid_up import fdb_given_up
from ..products.protocol import PolicyValues, Product
from .stress import ScrRisk, Stress
from .valuer import Valuation, Valuer


@dataclass(frozen=True, eq=False)
class StressedValuation:
    """`hit` has the policies that each stress selects, and `losses` their rise in best estimate.

    Losses are gross: future bonuses count in the selection, but are held at their base value.
    `surrender_strain` is the loss on the most onerous discontinuance,
    negative for a gain, NaN without one.
    For lapse up and down, `shocked_options` has a bit for each of the product's options.
    """

    base: Valuation
    hit: Mapping[ScrRisk, Bools]
    losses: Mapping[ScrRisk, Floats]
    surrender_strain: Floats
    shocked_options: Mapping[ScrRisk, NDArray[np.uint8]]
    unapplied: Sequence[ScrRisk] = ()  # supplied stresses that would have offset others' losses


def value_with_life_stresses(valuer: Valuer, stresses: Sequence[Stress]) -> StressedValuation:
    """Return the base and each stress, all from one pass over the policies."""
    product, applied = valuer.product, [s for s in stresses if _applies(s, valuer.product)]
    by_policy = [s for s in applied if s.picks in (Picks.ALL, Picks.LOSING_POLICIES)]
    by_option = [s for s in applied if s.picks is Picks.LOSING_OPTIONS]
    shifts = [BASE, *(stress.basis for stress in by_policy)]
    shifts += [s.basis.on_options([option]) for s in by_option for option in product.options]
    valuation = valuer.value(shifts)
    values, bases = valuation.values, iter(range(1, len(shifts)))  # in the order of `shifts`

    def picked(basis: int, *, everyone: bool = False) -> tuple[Bools, Floats]:
        rise = values.best_estimates[basis] - values.best_estimates[0]
        hit = (rise > 0) | everyone
        if values.discretionary is not None:
            rise -= values.discretionary[basis] - values.discretionary[0]
        return hit, np.where(hit, rise, 0.0)

    size, shocked = len(values.death_benefit), {}
    hit = {stress.risk: np.zeros(size, dtype=bool) for stress in stresses}
    losses = {stress.risk: np.zeros(size) for stress in stresses}
    for stress in by_policy:
        hit[stress.risk], losses[stress.risk] = picked(
            next(bases), everyone=stress.picks is Picks.ALL
        )
    for stress in by_option:
        alone = [picked(next(bases)) for _ in product.options]
        shocked[stress.risk], losses[stress.risk] = _lapse_loss(valuer, valuation, alone, stress)
        hit[stress.risk] = shocked[stress.risk] > 0

    strain = _surrender_strain(values)
    gross = strain + fdb_given_up(values)
    for stress in (each for each in applied if each.picks is Picks.LEAVERS):
        share = stress.basis.discontinuing_share(
            group_pension_fund=product.settings.group_pension_fund
        )
        hit[stress.risk], losses[stress.risk] = strain > 0, np.where(strain > 0, share * gross, 0.0)
    return StressedValuation(valuation, hit, losses, strain, shocked)


def _applies(stress: Stress, product: Product[Any]) -> bool:
    return isinstance(stress.risk, LifeRisk) and stress.risk.declared.applies_to(product)


def _lapse_loss(
    valuer: Valuer,
    valuation: Valuation,
    by_option: Sequence[tuple[Bools, Floats]],
    stress: Stress,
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
        these, shift = (
            replace(valuer, policies=valuer.policies.take(which)),
            stress.basis.on_options(options),
        )
        if (fdb := valuation.values.discretionary) is None:
            loss[which] = np.maximum(these.on_bases([shift])[0] - base[which], 0)
        else:
            joint = these.value([shift]).values
            assert joint.discretionary is not None
            loss[which] = (joint.best_estimates - joint.discretionary)[0] - (base - fdb[0])[which]
    return selection, loss


def options_in(bits: int, options: Sequence[Option]) -> list[Option]:
    return [option for bit, option in enumerate(options) if bits >> bit & 1]


def _surrender_strain(values: PolicyValues) -> Floats:
    return np.asarray(values.most_onerous_discontinuance(*Option) - values.best_estimates[0])
