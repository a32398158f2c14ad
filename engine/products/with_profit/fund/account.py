"""A fund's results, its controls and its findings."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from ....core.controls import ROUNDING, Control, Record
from ....market.scenarios.batches import standard_error
from ....market.scenarios.validation import QUANTILES
from .assumptions import AssumptionTest, assumption_tests
from .bounds import Bounds, fdb_bounds
from .layout import FundItem
from .lots import FundClass
from .measured import RecordedRun
from .opening import Fund
from .run import FundRun

_LARGEST_REMAINDER = 0.05  # of MV₀: as much as the whole width of ordinary bounds
_LARGEST_GROUPING_ERROR = 0.001

_HALF_A_CENT = 0.005  # less that is held back is rounding, where the time limit declares everything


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


class CapEffect(Record):
    """What the cap on the declared rate holds back, and who gets it.

    `held_back` is the present value of what the rules would have declared beyond the cap. An
    amount counts in each year in which it is held back. `binding` is the share of scenarios in
    which that happens, by time. `changes` are each present value less that without the cap.
    """

    rate: float
    held_back: float
    binding: list[float]
    changes: dict[str, float]


class VarianceReduction(Record):
    """The best estimate without and with the control variates, each with its standard error."""

    plain: float
    plain_error: float
    corrected: float
    corrected_error: float


class FundResult(FundSummary):
    """The fund's whole result. `identity` has the terms of (2.7), which add up to the FDB.

    `declared_rates` are quantiles by time, from today to the last declaration. `forward_rates`
    are those of the years that end then, and `provisions_left` the mean share of today's.
    """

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
    forward_rates: list[float] = Field(default_factory=list)
    provisions_left: list[float] = Field(default_factory=list)
    terminal_bonuses: float = 0.0
    cap: CapEffect | None = None
    control_variate: VarianceReduction | None = None


def fund_result(
    name: str,
    fund: Fund,
    run: FundRun,
    uncapped: FundRun | None,
    measured: RecordedRun,
) -> FundResult:
    """Return the means over the scenarios, with the FDB's identity, bounds and assumptions."""
    values, gph = run.values, fund.settings.policyholder_share
    by_scenario = {n: v for n, v in vars(values).items() if n in FundSummary.model_fields}
    by_scenario["leakage"] = run.market_value - values.total
    means = {figure: float(each.mean()) for figure, each in by_scenario.items()}
    given = measured.bounds_inputs(means["guaranteed"])
    bounds = fdb_bounds(given, measured.curve)
    if (left := means["remainder"] / run.market_value) > _LARGEST_REMAINDER:
        bounds = bounds.withdrawn(
            f"they assume that nothing is left at the end, but {left:.1%} of the market value is"
        )
    if others := [n for n, (product, _) in fund.members.items() if product.bonuses_earn_interest]:
        bounds = bounds.withdrawn(
            f"they assume that a bonus earns no guaranteed interest, but those of "
            f"{', '.join(others)} do"
        )
    if bounds.estimate is not None:
        delta = (bounds.estimate - means["discretionary"]) / run.market_value
        bounds = bounds.model_copy(update={"delta": delta})
    forwards = measured.curve.forwards(measured.years)
    return FundResult(
        name=name,
        market_value=run.market_value,
        **means,
        bounds=bounds,
        portfolios=list(fund.members),
        standard_errors={n: float(standard_error(v, run.batch)) for n, v in by_scenario.items()},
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
        assets={
            each.name.lower(): value
            for each, value in zip(FundClass, fund.market_values(), strict=True)
            if value or each is not FundClass.UNTRADED
        },
        book_gap=fund.book_gap,
        surplus_in_own_funds=fund.surplus_in_own_funds(means["discretionary"]),
        declared_rates=np.quantile(measured[FundItem.RATE][:-1], QUANTILES, axis=1).tolist(),
        forward_rates=np.append(forwards[0], forwards[:-1]).tolist(),
        provisions_left=(measured.mean(measured.provisions)[:-1] / given.provisions).tolist(),
        terminal_bonuses=_present_value(run, measured, FundItem.TERMINAL_BONUSES),
        cap=_cap_effect(fund, run, uncapped, measured),
        control_variate=_variance_reduction(run),
        simulated_cv1=measured.variation(-np.diff(measured.deflator, axis=0)),
        simulated_cv2=measured.variation((measured[FundItem.PROFIT] * measured.deflator)[1:]),
        estimated=[key for key, value in fund.settings.bounds if value is None],
        assumptions=assumption_tests(measured, given),
    )


def _present_value(run: FundRun, measured: RecordedRun, item: FundItem) -> float:
    return float(run.controls.corrected((measured[item] * measured.deflator).sum(axis=0)).mean())


def _cap_effect(
    fund: Fund, run: FundRun, uncapped: FundRun | None, measured: RecordedRun
) -> CapEffect | None:
    if uncapped is None or fund.settings.rate_cap is None:
        return None
    uses = ("guaranteed", "discretionary", "shareholders", "tax", "remainder")
    changes = {n: (getattr(run.values, n) - getattr(uncapped.values, n)).mean() for n in uses}
    return CapEffect(
        rate=fund.settings.rate_cap,
        held_back=_present_value(run, measured, FundItem.HELD_BACK),
        binding=(measured[FundItem.HELD_BACK][:-1] > _HALF_A_CENT).mean(axis=1).tolist(),
        changes=changes | {"leakage": -sum(changes.values())},
    )


def _variance_reduction(run: FundRun) -> VarianceReduction | None:
    if not run.controls:
        return None
    plain, corrected = run.plain.best_estimate, run.values.best_estimate
    return VarianceReduction(
        plain=plain.mean(),
        plain_error=float(standard_error(plain, run.batch)),
        corrected=corrected.mean(),
        corrected_error=float(standard_error(corrected, run.batch)),
    )


def fund_controls(run: FundRun, result: FundResult) -> Iterator[Control]:
    """Yield the controls on the books, the leakage test and the FDB's identity."""
    scale = run.market_value
    if run.grouping_error is not None:
        yield Control.at_most(
            "grouping like positions changes little",
            run.grouping_error / scale,
            _LARGEST_GROUPING_ERROR,
            "The best estimate or the FDB, whichever differs more from that with every position "
            "apart, in the first 24 scenarios and over the market value. If it fails, raise "
            "group_above.",
        )
    yield Control.at_most(
        "the books balance",
        run.values.book_gap.max() / scale,
        ROUNDING,
        "Largest deflated gap, in any scenario and year, between book assets and provisions plus "
        "surplus fund, over the market value.",
    )
    yield Control.at_most(
        "no scenario leaks",
        np.abs(run.leakage + run.plain.gains).max() / scale,
        ROUNDING,
        "Largest gap, in any scenario, between all that leaves the fund and its market value plus "
        "its assets' gains over the bank account, over the market value.",
    )
    yield Control.at_most(
        "mean leakage is within Monte Carlo error",
        run.leakage.mean() / scale,
        3 * float(standard_error(run.leakage, run.batch)) / scale + ROUNDING,
        "Market value less best estimate, VIF, tax and remainder, over the market value. The "
        "limit is three standard errors. It is taken before any control variate.",
    )
    yield Control.at_most(
        "the FDB follows from its identity",
        (sum(result.identity.values()) - result.discretionary) / scale,
        ROUNDING,
        "Kienbacher's (2.7), with withdrawals and leakage, less the FDB, over the market value.",
    )
