"""A fund's results, its controls and its findings."""

from collections.abc import Iterator

import numpy as np

from ....assets.positions import FUND_CLASSES
from ....core.arrays import Ints
from ....core.controls import ROUNDING, Control, Finding, Record
from ....market.scenarios.batches import standard_error
from ....market.scenarios.validation import QUANTILES
from .assumptions import AssumptionTest, assumption_tests
from .bounds import Bounds, fdb_bounds
from .layout import FundItem
from .measured import RecordedRun
from .opening import Fund
from .run import FundRun

_LARGEST_BOOK_GAP = 0.01
_LARGEST_REMAINDER = 0.05  # of MV₀: as much as the whole width of ordinary bounds


class FundSummary(Record):
    """The present values into which the fund's market value splits.

    `guaranteed` and `discretionary`, the future discretionary benefits (FDB), make up the best
    estimate. `shareholders` is the value of in-force business (VIF).
    """

    name: str
    market_value: float
    guaranteed: float
    discretionary: float
    shareholders: float
    tax: float
    remainder: float
    leakage: float
    cost_of_guarantees: float
    bounds: Bounds


class FundResult(FundSummary):
    """The fund's whole result. `identity` has the terms of (2.7), which add up to the FDB."""

    portfolios: list[str]
    standard_errors: dict[str, float]
    identity: dict[str, float]
    assets: dict[str, float]
    book_gap: float
    surplus_in_own_funds: float = 0.0
    declared_rates: list[list[float]]
    simulated_cv1: float
    simulated_cv2: float
    estimated: list[str]
    assumptions: list[AssumptionTest]


def fund_result(
    name: str, fund: Fund, run: FundRun, measured: RecordedRun, batch: Ints
) -> FundResult:
    """Return the means over the scenarios, with the FDB's identity, bounds and assumptions."""
    values, gph = run.values, fund.settings.policyholder_share
    by_scenario = {n: v for n, v in vars(values).items() if n in FundSummary.model_fields}
    by_scenario["leakage"] = run.leakage
    means = {figure: float(each.mean()) for figure, each in by_scenario.items()}
    given = measured.bounds_inputs(means["guaranteed"])
    bounds = fdb_bounds(given, measured.curve)
    if (left := means["remainder"] / run.market_value) > _LARGEST_REMAINDER:
        bounds = bounds.withdrawn(
            f"they assume that nothing is left at the end, but {left:.1%} of the market value is"
        )
    if bounds.estimate is not None:
        delta = (bounds.estimate - means["discretionary"]) / run.market_value
        bounds = bounds.model_copy(update={"delta": delta})
    return FundResult(
        name=name,
        market_value=run.market_value,
        **means,
        bounds=bounds,
        portfolios=list(fund.members),
        standard_errors={n: float(standard_error(v, batch)) for n, v in by_scenario.items()},
        identity={
            "surplus_fund": given.surplus_fund,
            "excess_assets": gph * (given.provisions + given.unrealised_gains - given.guaranteed),
            "cost_of_guarantees": gph * means["cost_of_guarantees"],
            "i": -means["remainder"],
            "ii": -(1 - gph) * values.penalties.mean(),
            "iii": -(1 - gph) * values.interest.mean(),
            "withdrawals": -(1 - gph) * values.withdrawals.mean(),
            "leakage": -gph * means["leakage"],
        },
        assets={c.name.lower(): v for c, v in zip(FUND_CLASSES, fund.market_values(), strict=True)},
        book_gap=fund.book_gap,
        surplus_in_own_funds=fund.surplus_in_own_funds(means["discretionary"]),
        declared_rates=np.quantile(
            measured[FundItem.RATE][measured.material], QUANTILES, axis=1
        ).tolist(),
        simulated_cv1=measured.variation(-np.diff(measured.deflator, axis=0)),
        simulated_cv2=measured.variation((measured[FundItem.PROFIT] * measured.deflator)[1:]),
        estimated=[key for key, value in fund.settings.bounds if value is None],
        assumptions=assumption_tests(measured, given),
    )


def fund_controls(run: FundRun, result: FundResult) -> Iterator[Control]:
    """Yield the controls on the books, the leakage test and the FDB's identity."""
    scale = run.market_value
    yield Control.at_most(
        "the books balance",
        run.values.book_gap.max() / scale,
        ROUNDING,
        "Largest deflated gap, in any scenario and year, between book assets and provisions plus "
        "surplus fund, over the market value.",
    )
    yield Control.at_most(
        "no scenario leaks",
        np.abs(run.leakage + run.values.gains).max() / scale,
        ROUNDING,
        "Largest gap, in any scenario, between all that leaves the fund and its market value plus "
        "its assets' gains over the bank account, over the market value.",
    )
    yield Control.at_most(
        "mean leakage is within Monte Carlo error",
        result.leakage / scale,
        3 * result.standard_errors["leakage"] / scale + ROUNDING,
        "Market value less best estimate, VIF, tax and remainder, over the market value. The "
        "limit is three standard errors.",
    )
    yield Control.at_most(
        "the FDB follows from its identity",
        (sum(result.identity.values()) - result.discretionary) / scale,
        ROUNDING,
        "Kienbacher's (2.7), with withdrawals and leakage, less the FDB, over the market value.",
    )


def fund_findings(fund: Fund, result: FundResult) -> Iterator[Finding]:
    """Yield what a reader must know about the FDB's bounds, the lapses and the opening books."""
    bounds, slack = result.bounds, ROUNDING * result.market_value
    if bounds.lower is None or bounds.upper is None:
        yield Finding(
            subject="the FDB's analytic bounds are not applicable",
            text=f"They give no check on this fund, since {bounds.not_applicable}.",
        )
    elif not bounds.lower - slack <= result.discretionary <= bounds.upper + slack:
        failing = [str(n) for n, each in enumerate(result.assumptions, start=1) if not each.holds]
        yield Finding(
            subject="the FDB lies outside its analytic bounds",
            text=f"It is {result.discretionary:,.0f}, and they run from {bounds.lower:,.0f} to "
            f"{bounds.upper:,.0f}. Assumptions that fail: {', '.join(failing) or 'none'}.",
        )
    if fund.settings.dynamic_lapse is None:
        yield Finding(
            subject="lapses are static",
            text="Policyholders never respond to the market, so their option to leave has no cost.",
        )
    if abs(fund.book_gap) > _LARGEST_BOOK_GAP * fund.book_value:
        action = "left to" if fund.book_gap > 0 else "made up in cash by"
        yield Finding(
            subject="assets and provisions differ in the books",
            text=f"Book assets less provisions and surplus fund are {fund.book_gap:,.0f}. That is "
            f"{action} the shareholders before the projection starts.",
        )
