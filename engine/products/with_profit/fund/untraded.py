"""A fund's derivatives and receivables in the scenarios. They are held until they end.

So they do not depend on the management, and all of them add up to one path in each scenario.
"""

import numpy as np

from ....assets.positions import OPTIONS, AssetClass, Positions
from ....core.arrays import Floats, Ints
from ....market.curves.curve import Curve
from ....market.scenarios.paths import Index, ScenarioSet
from .layout import BOOK, MARKET, PAID, UNTRADED_FIELDS
from .lots import valued_payments, whole_terms, whole_years


def longest_term(held: Positions) -> int:
    """Returns the term of the longest zero bond that their valuation needs."""
    return int(np.maximum(whole_terms(held), whole_years(held["swap_years"])).max(initial=1))


def untraded_paths(
    held: Positions, index: Floats, curve: Curve, scenarios: ScenarioSet, years: int
) -> Floats:
    """Returns [time, MARKET | BOOK | PAID, scenario] for positions that start at their market
    values. `index` is the level at which each option's equity index starts."""
    paths = np.zeros((years + 1, UNTRADED_FIELDS, scenarios.count))
    if not len(held):
        return paths
    ends, option = whole_terms(held), held.of(*OPTIONS)
    ends[option] = np.minimum(ends[option], years)
    time, terms = np.arange(years + 1), longest_term(held)
    paths[:, BOOK] = (held["book_value"] @ np.maximum(1 - time / ends[:, None], 0))[:, None]
    paths[0, MARKET] = held.market_value.sum()

    last = int((ends + held.of(AssetClass.SWAPTION) * whole_years(held["swap_years"])).max())
    fixed, floating = np.zeros((2, last + 2, scenarios.count))
    discount = curve.discount(np.arange(ends.max() + 1))
    swaps = held.of(AssetClass.SWAP)
    _add_swaps(held.take(swaps), ends[swaps], discount, fixed, floating)
    fixed += np.bincount(ends, ~swaps * held.market_value / discount[ends], last + 2)[:, None]

    # An option's market value has just been entered as a sure payment. Each now trades the part
    # that its payoff is worth in these scenarios for that payoff. Till then it earns the bank rate.
    exercised = {}
    for end in np.unique(ends[option]):
        due = option & (ends == end)
        payoffs, exercised[end] = _payoffs(held.take(due), index[due], end, scenarios)
        worth = (payoffs * scenarios.deflator[end]).mean()
        fixed[end] -= worth / discount[end]
        paths[1:end, MARKET] += worth / scenarios.deflator[1:end]

    for t in range(1, min(years, last) + 1):
        if t in exercised:
            for table, amounts in zip((fixed, floating), exercised[t], strict=True):
                table[t : t + len(amounts)] += amounts
        paths[t, PAID] = fixed[t] + floating[t] * scenarios.rates[t - 1]
        reach = min(last - t, terms)
        prices = scenarios.curves.prices(t, scenarios.batch, terms=slice(reach))
        later = valued_payments(fixed[t : t + reach + 2], floating[t : t + reach + 2])[1:-1]
        paths[t, MARKET] += floating[t + 1] + (later * prices).sum(axis=0)
    return paths


def _add_swaps(
    swaps: Positions, ends: Ints, discount: Floats, fixed: Floats, floating: Floats
) -> None:
    """The fixed payment is the one at which the curve gives each swap's market value."""
    received = swaps.sign * swaps["nominal"]
    payment = (swaps.market_value + received * (1 - discount[ends])) / (discount.cumsum() - 1)[ends]
    for table, amounts in ((fixed, payment), (floating, -received)):
        table[1:] += np.bincount(ends, amounts, len(table))[::-1].cumsum()[::-1][1:, None]


def _payoffs(
    options: Positions, index: Floats, end: int, scenarios: ScenarioSet
) -> tuple[Floats, Floats]:
    """Returns what options that expire at `end` are then worth together, by scenario, and their
    [fixed payments | floating amounts, years after `end`, scenario]."""
    amounts, up = options.sign * options["nominal"], options.payoff_sign[:, None]
    on_equity, tenors = options.of(AssetClass.EQUITY_OPTION), whole_years(options["swap_years"])
    flows = np.zeros((2, (tenors * ~on_equity).max() + 1, scenarios.count))
    if on_equity.any():
        start = index * (1 - np.nan_to_num(options["income_yield"])) ** end
        levels = np.outer(start[on_equity], scenarios.indices[Index.EQUITY][end])
        gaps = up[on_equity] * (levels - options["strike"][on_equity, None])
        flows[0, 0] = amounts[on_equity] @ np.maximum(gaps, 0)
    worth = flows[0, 0].copy()
    for tenor in np.unique(tenors[~on_equity]):
        these = ~on_equity & (tenors == tenor)
        prices = scenarios.curves.prices(end, scenarios.batch, terms=slice(tenor))
        strikes = options["coupon"][these, None]
        to_payer = 1 - prices[-1] - strikes * prices.sum(axis=0)
        paying = amounts[these, None] * up[these] * (up[these] * to_payer > 0)
        worth += (paying * to_payer).sum(axis=0)
        flows[0, 1 : tenor + 1] -= (paying * strikes).sum(axis=0)
        flows[1, 1 : tenor + 1] += paying.sum(axis=0)
    return worth, flows
