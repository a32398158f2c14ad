"""Martingale tests: deflated and averaged, every asset is worth its price today."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.controls import Control, Record
from ..curves.curve import Curve
from .batches import critical_value, standard_error
from .factors import FACTORS
from .paths import ScenarioSet, accumulated

# The chance that sound scenarios fail any of the tests, shared among them after Bonferroni.
FALSE_ALARM = 0.001
# 0.1 bp a year: the rounding of an imported rate, and the bias of a yearly step in the LMM.
_SLACK_A_YEAR = 1e-5
_BOND_TERMS = (5, 10, 20)
_FUND_TERM = 5


class MartingaleTest(Record):
    """For years 1, 2, …: the mean deflated value over today's price, and its band around 1.

    A risk-free bond is tested `term` years before it is due. Other bonds with a `term` are a fund
    that buys that term anew in each year.
    """

    asset: str
    term: int = 0
    before_matching: bool
    ratio: list[float]
    low: list[float]
    high: list[float]

    @property
    def use_of_band(self) -> float:
        """The largest gap from 1, as a share of the confidence band. Above 1 the test fails."""
        return float(np.max(np.abs(np.log(self.ratio)) / np.log(self.high)))


def martingale_tests(
    scenarios: ScenarioSet, curve: Curve, *, before_matching: bool = False
) -> list[MartingaleTest]:
    """Return the martingale (1 = 1) tests of zero bonds, of each index and of each factor."""
    measured = [
        (asset, term, values.mean(axis=1), standard_error(values, scenarios.batch))
        for asset, term, values in _deflated(scenarios, curve)
    ]
    tests = sum(len(ratio) for _, _, ratio, _ in measured)
    quantile = critical_value(scenarios.batch, FALSE_ALARM / tests)

    def test(asset: str, term: int, ratio: Floats, error: Floats) -> MartingaleTest:
        # On the logarithm, because deflated values are skewed to the right.
        slack = _SLACK_A_YEAR * (np.arange(1, len(ratio) + 1) + term)
        width = np.minimum(quantile * error / ratio + slack, 10)
        return MartingaleTest(
            asset=asset,
            term=term,
            before_matching=before_matching,
            ratio=ratio.tolist(),
            low=np.exp(-width).tolist(),
            high=np.exp(width).tolist(),
        )

    return [test(*each) for each in measured]


def _deflated(scenarios: ScenarioSet, curve: Curve) -> Iterator[tuple[str, int, Floats]]:
    deflator, reach = scenarios.deflator, len(curve.whole_years())
    years = np.arange(1, scenarios.years + 1)
    yield "bonds", 0, deflator[1:] / curve.discount(years)[:, None]
    terms = [term for term in _BOND_TERMS if term <= scenarios.terms]
    rows = [term - 1 for term in terms]
    prices = np.array([scenarios.zero_prices(year)[rows] for year in range(scenarios.years)])
    for row, term in enumerate(terms):
        if len(held := years[: max(min(scenarios.years - 1, reach - term), 0)]):
            today = curve.discount(held + term)[:, None]
            yield "bonds", term, deflator[held] * prices[held, row] / today
    for index, values in scenarios.indices.items():
        yield index.value, 0, (deflator * values)[1:]
    for name, factor in scenarios.factors.items():
        due, bonds = years[: factor.terms], FACTORS[name].bonds
        today = curve.discount(due) * scenarios.expected([name], 0, len(due))[1:].mean(axis=1)
        yield bonds, 0, (deflator * factor.level)[due] / today[:, None]
        term = min(_FUND_TERM, factor.terms, scenarios.terms)
        if scenarios.years > 1:
            growth = scenarios.bond_fund_growth(term, scenarios.years - 1, [name])
            yield bonds, term, accumulated(growth)[1:]


def martingale_controls(tests: Sequence[MartingaleTest]) -> Iterator[Control]:
    """Yield one control for each asset, on the worst year of its martingale tests."""
    for asset, before in dict.fromkeys((test.asset, test.before_matching) for test in tests):
        stage = ", before matching" if before else ""
        yield Control.at_most(
            f"scenarios: martingale test of {asset}{stage}",
            max(t.use_of_band for t in tests if (t.asset, t.before_matching) == (asset, before)),
            1.0,
            "Largest gap between a mean deflated value and today's price, as a share of its "
            f"confidence band. Together the bands have a nominal level of {1 - FALSE_ALARM:.1%}.",
        )
