"""Runs the fund's ALM projection on the scenarios, and takes present values of its records."""

from dataclasses import dataclass

import numpy as np

from ....assets.shocks import equity_levels
from ....core.arrays import Floats, Ints
from ....core.kernels.lanes import WIDTH, lane_table
from ....core.kernels.threads import map_in_order
from ....core.kernels.triangles import padded
from ....market.curves.curve import Curve
from ....market.scenarios.control_variates import ControlVariates
from ....market.scenarios.paths import ScenarioSet
from ...fund_members import Obligations
from ...protocol import Economy
from . import layout
from .assets_kernel import SALE
from .kernel import run_off
from .layout import FundItem
from .lots import LOT_CLASSES, FundClass, Lots, lots_of
from .martingales import FEWEST_SCENARIOS, fund_control_variates
from .opening import INDEX_OF, Fund
from .untraded import untraded_paths

_CHUNK_SCENARIOS = 200
_SCENARIOS_TO_CHECK_GROUPS = 24


@dataclass(frozen=True, eq=False)
class PresentValues:
    """By scenario. `interest` is that on the surplus fund and future bonuses until they are paid,
    `gains` the assets' over the bank account, and `book_gap` the books' largest deflated gap."""

    guaranteed: Floats
    discretionary: Floats
    shareholders: Floats
    tax: Floats
    remainder: Floats
    cost_of_guarantees: Floats
    withdrawals: Floats
    penalties: Floats
    interest: Floats
    gains: Floats
    book_gap: Floats

    @property
    def best_estimate(self) -> Floats:
        return self.guaranteed + self.discretionary

    @property
    def total(self) -> Floats:
        """All that leaves the fund, and what is left in it."""
        return self.best_estimate + self.shareholders + self.tax + self.remainder

    def corrected(self, controls: ControlVariates) -> "PresentValues":
        """Return the present values less what the control variates explain of each."""
        corrected = {name: controls.corrected(each) for name, each in vars(self).items()}
        return PresentValues(**corrected | {"book_gap": self.book_gap})


@dataclass(frozen=True, eq=False)
class FundRun:
    """`values` are the `plain` ones after any control variates.

    `record[entry, time, scenario]` is kept only where it was asked for. So is the
    `grouping_error` of a fund whose positions are grouped: the larger of those in the best
    estimate and in the FDB, as an amount.
    """

    market_value: float
    values: PresentValues
    plain: PresentValues
    controls: ControlVariates
    batch: Ints
    record: Floats | None
    grouping_error: float | None = None

    @property
    def leakage(self) -> Floats:
        """The market value less all that leaves the fund, by scenario. Its mean should be 0."""
        return self.market_value - self.plain.total


def run_fund(
    fund: Fund,
    obligations: Obligations,
    economy: Economy,
    threads: int | None = None,
    *,
    keep_record: bool = False,
) -> FundRun:
    """Return the present values of guaranteed benefits, FDB, VIF and tax in each scenario."""
    scenarios, rules = economy.scenarios(fund.requirements), _management(fund)
    changes = economy.value_changes(fund.positions)
    factors = tuple(scenarios.factors)
    lots = lots_of(fund.positions, economy.inflation, fund.settings.group_above, factors)
    start, untraded = (
        _start(fund, lots, changes, economy.curve),
        _untraded(fund, changes, economy, scenarios),
    )
    groups = sorted(obligations)
    matrices = lane_table(len(groups), fund.years + 1, fund.years + 1)
    matrices[...] = [obligations[group] for group in groups]
    rates, take_up, falls, compounding, charges = np.array(groups).T.copy()
    liabilities = layout.Liabilities(rates, take_up, falls, compounding, charges, matrices)
    record = np.empty((len(FundItem), fund.years + 1, scenarios.count)) if keep_record else None

    def run_chunk(first: int) -> Floats:
        which = slice(first, first + _CHUNK_SCENARIOS)
        paths = _paths(scenarios, fund, lots, untraded, which)
        values, recorded = _run_chunk(start, rules, liabilities, paths)
        if record is not None:
            record[..., which] = recorded[..., : scenarios.count - first]
        return values

    # Never on a cluster: a chunk's scenarios take longer to send than to run.
    parts = list(map_in_order(run_chunk, range(0, scenarios.count, _CHUNK_SCENARIOS), threads))
    market_value = start.cash + float(start.lots[..., layout.MARKET].sum())
    market_value += untraded[0, layout.MARKET, 0]
    plain = PresentValues(*np.concatenate(parts, axis=1)[:, : scenarios.count])
    controls = ControlVariates.none(scenarios.count)
    if fund.settings.control_variate and scenarios.count >= FEWEST_SCENARIOS:
        deflator = scenarios.deflator[: fund.years + 1]
        controls = fund_control_variates(plain.gains / market_value, deflator, economy.curve)
    error = None
    if keep_record and lots.are_grouped:
        few = slice(min(_SCENARIOS_TO_CHECK_GROUPS, scenarios.count))
        apart = _start(
            fund,
            lots_of(fund.positions, economy.inflation, np.inf, factors),
            changes,
            economy.curve,
        )
        paths = _paths(scenarios, fund, lots, untraded, few)
        exact = PresentValues(*_run_chunk(apart, rules, liabilities, paths)[0][:, few])
        in_fdb = (plain.discretionary[few] - exact.discretionary).mean()
        in_guaranteed = (plain.guaranteed[few] - exact.guaranteed).mean()
        error = float(max(in_fdb, in_fdb + in_guaranteed, key=abs))
    return FundRun(
        market_value, plain.corrected(controls), plain, controls, scenarios.batch, record, error
    )


def _run_chunk(
    start: layout.Start,
    rules: layout.Management,
    liabilities: layout.Liabilities,
    paths: layout.Paths,
) -> tuple[Floats, Floats]:
    """Return the fields of `PresentValues` by scenario, and the record."""
    (times, count), groups = paths.deflator.shape, len(liabilities.technical_rate)
    kinds, most, terms = len(LOT_CLASSES), start.lots.shape[1] + times, paths.prices.shape[1]
    holdings = layout.Holdings(
        cash=lane_table(1),
        untraded=lane_table(2),
        lots=lane_table(kinds, most, len(layout.AMOUNTS)),
        terms=np.zeros((kinds, most, len(layout.TERMS)), dtype=np.int64),
        counts=np.zeros(kinds, dtype=np.int64),
        prices=lane_table(terms),
        annuities=lane_table(terms),
        scheduled=lane_table(len(start.schedules.last_year), 3),
        ranking=lane_table(2 << most.bit_length()),
        sale=lane_table(len(SALE)),
    )
    promises = layout.Promises(
        lane_table(groups, times), lane_table(groups, WIDTH), *lane_table(2, groups)
    )
    records = lane_table(count // WIDTH, times, len(FundItem))
    run_off(start, rules, liabilities, paths, holdings, promises, records)
    record = records.transpose(2, 1, 0, 3).reshape(len(FundItem), times, count)
    values = _present_values(record, paths.deflator)
    return np.array(list(vars(values).values())), record


def _start(fund: Fund, lots: Lots, changes: Floats, curve: Curve) -> layout.Start:
    amounts, bonds = (
        np.zeros((len(layout.AMOUNTS), len(lots.years))),
        lots.classes == FundClass.BOND,
    )
    amounts[layout.MARKET] = fund.share * lots.totals(fund.positions.market_value + changes)
    amounts[layout.BOOK] = fund.share * lots.totals(fund.positions["book_value"])
    amounts[layout.INCOME_RATE] = lots.income_rate
    # Risk-neutralised: the nominal at which the risk-free curve gives the market value.
    amounts[layout.NOMINAL, bonds] = amounts[layout.MARKET, bonds] / lots.bond_prices(curve)
    counts = np.array([(lots.classes == kind).sum() for kind in LOT_CLASSES])
    table = np.zeros((len(LOT_CLASSES), counts.max(), len(layout.AMOUNTS)))
    terms = np.zeros((len(LOT_CLASSES), counts.max(), len(layout.TERMS)), dtype=np.int64)
    for number, kind in enumerate(LOT_CLASSES):
        own = lots.classes == kind
        table[number, : counts[number]] = amounts.T[own]
        terms[number, : counts[number]] = np.column_stack([lots.years[own], lots.schedule[own]])
    cash, settings = float(fund.market_values(changes)[FundClass.CASH]), fund.settings
    below_book = fund.positions["book_value"] - fund.positions.market_value - changes
    lost = fund.share * below_book[fund.classes == FundClass.CASH].sum()
    books = cash, settings.surplus_fund, settings.declared_rate
    return layout.Start(*books, table, terms, counts, lost, lots.schedules)


def _untraded(fund: Fund, changes: Floats, economy: Economy, scenarios: ScenarioSet) -> Floats:
    rows = np.flatnonzero(fund.classes == FundClass.UNTRADED)
    held = fund.positions.take(rows)
    amounts = {name: fund.share * held[name] for name in ("nominal", "book_value")}
    held = held.with_columns(
        **amounts, market_value=fund.share * (held.market_value + changes[rows])
    )
    index = equity_levels(held, economy.shift)
    return untraded_paths(held, index, economy.curve, scenarios, fund.years)


def _management(fund: Fund) -> layout.Management:
    settings, positions = fund.settings, fund.positions
    weights = [positions.market_value * (fund.classes == kind) for kind in LOT_CLASSES]
    income = [
        np.nansum(w * positions["income_yield"]) / w.sum() if w.any() else 0.0 for w in weights
    ]
    rule, limit = settings.dynamic_lapse, settings.surplus_fund_limit
    return layout.Management(
        **{
            name: getattr(settings, name)
            for name in layout.Management._fields
            if name in type(settings).model_fields
        },
        amortised=settings.bond_valuation == "amortised_cost",
        highest_rate=np.inf if settings.rate_cap is None else settings.rate_cap,
        surplus_fund_share=settings.surplus_fund / fund.provisions if limit is None else limit,
        share_is_of_all_provisions=limit is not None,
        years_to_declare=settings.surplus_fund_years or 0,
        lapse_threshold=rule.threshold if rule else 0.0,
        lapse_slope=rule.slope if rule else 0.0,
        lapse_cap=rule.cap if rule else 0.0,
        targets=fund.target_shares,
        new_income=np.array(income),
    )


def _paths(
    scenarios: ScenarioSet, fund: Fund, lots: Lots, untraded: Floats, which: slice
) -> layout.Paths:
    times, rule = fund.years + 1, fund.settings.dynamic_lapse
    rates, deflator = scenarios.rates[:times, which], scenarios.deflator[:times, which]
    growth = np.ones((times, len(LOT_CLASSES), deflator.shape[1]))
    for kind, index in INDEX_OF.items():
        if index in scenarios.indices:
            values = scenarios.indices[index][:times, which]
            growth[1:, LOT_CLASSES.index(kind)] = values[1:] / values[:-1]
    terms = slice(fund.requirements.terms)
    prices = scenarios.curves.prices(slice(times), scenarios.batch, which, terms)
    market = prices[:, rule.term_years - 1] ** (-1 / rule.term_years) - 1 if rule else rates
    others = untraded[..., which], _surprises(scenarios, lots, which)
    return layout.Paths._make(map(padded, (rates, market, deflator, growth, prices, *others)))


def _surprises(scenarios: ScenarioSet, lots: Lots, which: slice) -> Floats:
    """Return `Paths.surprises`, up to the last payment that follows any factor."""
    last = int(lots.schedules.last_year[lots.schedules.follows >= 0].max(initial=0))
    times = min(last + 1, scenarios.years)
    surprises = np.ones((times, len(lots.followed), last + 1, len(scenarios.batch[which])))
    for place, names in enumerate(lots.followed):
        today = scenarios.expected(names, 0, last, which)
        for t in range(1, times):
            now = scenarios.expected(names, t, last - t, which)
            surprises[t, place, : last - t + 1] = now / today[t:]
    return surprises


def _present_values(record: Floats, deflator: Floats) -> PresentValues:
    def value(entry: FundItem) -> Floats:
        return np.asarray(np.einsum("ts,ts->s", record[entry], deflator))

    undeclared = record[FundItem.SURPLUS_FUND] + record[FundItem.NEW_BONUSES]
    gaps = record[FundItem.BOOK_VALUE] - record[FundItem.GUARANTEED_STOCK] - undeclared
    interest = -(np.diff(deflator, axis=0) * undeclared[:-1]).sum(axis=0)
    return PresentValues(
        guaranteed=value(FundItem.GUARANTEED_OUTGO) + value(FundItem.INVESTMENT_EXPENSES),
        discretionary=value(FundItem.BONUSES_PAID) + value(FundItem.TERMINAL_BONUSES),
        shareholders=value(FundItem.SHAREHOLDERS),
        tax=value(FundItem.TAX),
        remainder=record[FundItem.MARKET_VALUE, -1] * deflator[-1],
        cost_of_guarantees=value(FundItem.LOSS),
        withdrawals=value(FundItem.WITHDRAWN),
        penalties=value(FundItem.PENALTIES),
        interest=interest - value(FundItem.INTEREST_ON_BONUSES_PAID),
        gains=record[FundItem.DEFLATED_GAINS].sum(axis=0),
        book_gap=np.abs(gaps * deflator).max(axis=0),
    )
