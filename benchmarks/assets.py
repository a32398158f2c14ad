"""Many mixed positions: under all market stresses beside QuantLib, and in a with-profit fund."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks import fund as fund_benchmark
from benchmarks.measure import Entry, in_own_process, largest_gap, peak_gigabytes
from lidstone.engine.assets.shocks import price_changes, value_changes
from lidstone.engine.close.plan import base_economy
from lidstone.engine.example import instruments as example
from lidstone.engine.example.assets import Mix, synthetic_assets
from lidstone.engine.example.company import write_example
from lidstone.engine.example.market import euro_curve
from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.products.with_profit.fund.base_run import base_obligations
from lidstone.engine.products.with_profit.fund.run import run_fund
from tests.plain import instruments as plain

POSITIONS, SAMPLE = 100_000, 1_000
FEW, MANY, SCENARIOS = 500, 10_000, 1_000
_KINDS = [kind for kind in (*example.EVERYWHERE, *example.SHAREHOLDERS_ONLY) if kind[2] > 0]


def mixed_positions(holder: str, book: float, count: int) -> pd.DataFrame:
    """By number: half plain bonds, shares, property and cash; a third other debts; a tenth
    mortgages; and the rest derivatives."""
    random, each = np.random.default_rng(1), count // 3 // len(_KINDS)
    plain_ones = synthetic_assets(
        holder, 0.7 * book, Mix(0.03, 0.82, 0.1, 0.05), count // 2, random
    )
    homes = example.debts((0.06, 0.009, 30, example.MORTGAGE), book, count // 10, random)
    parts = [plain_ones, homes.assign(property_value=1.5 * homes["nominal"])]
    parts += [example.debts(kind, book, each, random) for kind in _KINDS]
    left = count - sum(map(len, parts))
    share = plain_ones.assign(market_value=plain_ones["market_value"] * 4 / left)
    hedges = example.derivatives(share, book * 4 / left, in_dollars=True)
    rows = pd.concat([*parts, hedges.iloc[np.arange(left) % 4]], ignore_index=True)
    return rows.assign(asset_id=[f"{holder}{n:06}" for n in rows.index], holder=holder)


def _seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time, after a first run that warms up."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times[1:])


def _write_company(folder: Path) -> None:
    write_example(folder, 120)
    held = pd.read_csv(folder / "assets.csv").query("holder != 'shareholders'")
    rows = mixed_positions("shareholders", 1e10, POSITIONS)
    # QuantLib needs dates. Each is the 15th of a month, which both day counts take alike.
    months = np.maximum(np.round(12 * rows.pop("maturity_years")), 1)
    ends = np.datetime64("2026-06") + months.fillna(0).to_numpy(int) + np.timedelta64(14, "D")
    rows["maturity_date"] = pd.Series(ends).dt.date.where(months.notna())
    pd.concat([rows, held]).to_csv(folder / "assets.csv", index=False)


def _stress(close):
    """From nothing: a copy of the positions has no calibration yet."""
    close = replace(close, assets=close.assets.with_columns())
    return [
        value_changes(close.assets, close.market, s.market).sum() for s in close.market_stresses
    ]


def _ours(folder: Path) -> tuple[float, float]:
    close = load_close(folder)
    return _seconds(lambda: _stress(close)), peak_gigabytes()


def _in_quantlib(row: dict, curves: dict, links: dict, prices) -> list[float]:
    """Builds and calibrates one position once, and returns its change on each shocked curve."""
    code, worth, kind = row.get("currency", "EUR"), row["market_value"], row["class"]
    curve, volatility, level = links[code], ql.SimpleQuote(0.0), ql.SimpleQuote(1.0)
    if kind == "swap":
        value = plain.swap(row, curve).NPV
    elif kind == "fx_forward":
        code = "both"

        def value():
            return plain.fx_forward_value(row, curve, links["EUR"], 1.0)
    elif kind in ("swaption", "equity_option"):
        on_rates = kind == "swaption"
        option = (
            plain.swaption(row, curve, volatility)
            if on_rates
            else plain.equity_option(row, curve, level, volatility)
        )

        def value():
            return option.NPV() * (1 if on_rates else row["nominal"])

        def gap(figure):
            volatility.setValue(figure)
            return value() - worth

        gap(ql.Brent().solve(gap, 1e-12, 0.01, 1e-4, 1.0))
    else:
        flows, compounding = (
            plain.bond(row, curve, prices).cashflows(),
            (plain.DAY_COUNT, ql.Compounded, ql.Annual),
        )
        rate = ql.CashFlows.yieldRate(flows, worth, *compounding, False)
        ql.CashFlows.duration(flows, rate, *compounding, ql.Duration.Modified, False)
        spread = ql.CashFlows.zSpread(
            flows, worth, curves[code][0], plain.DAY_COUNT, ql.Continuous, ql.Annual, False
        )
        spreaded = ql.ZeroSpreadedTermStructure(curve, ql.QuoteHandle(ql.SimpleQuote(spread)))

        def value():
            return ql.CashFlows.npv(flows, spreaded, False)

    base, changes = value(), []
    for moved, (today, *shocked) in curves.items():
        for each in shocked:
            if code in (moved, "both"):
                links[moved].linkTo(each)
            changes.append(value() - base if code in (moved, "both") else 0.0)
        links[moved].linkTo(today)
    if kind == "equity_option":
        level.setValue(0.61)
        value()
    return changes


def _quantlib(folder: Path) -> tuple[float, float]:
    """Seconds for all positions, scaled from a sample, and the largest gap over the nominal.

    Shares, property and cash cost it nothing, and nor do the law's factors.
    """
    close = load_close(folder).without_va()  # assets are priced on the basic curve
    table = pd.read_csv(folder / "assets.csv", low_memory=False)
    sample = (
        table.query("holder == 'shareholders'")
        .sample(SAMPLE, random_state=1)
        .dropna(subset="nominal")
    )
    rows = [row.dropna().to_dict() for _, row in sample.iterrows()]
    for row in rows:
        row["maturity_date"] = pd.Timestamp(row["maturity_date"])
        row |= {key: int(row.get(key, 1)) for key in ("coupons_per_year", "swap_years")}
    shifts = {stress.name: stress.market for stress in close.market_stresses}
    names = ("interest_up", "interest_down", "interest_up_USD", "interest_down_USD")
    years = euro_curve()["maturity"].tolist()

    def structure(curve):
        return plain.term_structure(years, curve.spot(years).tolist())

    by_currency = {
        "EUR": [close.market.curve, *(shifts[name].curve for name in names[:2])],
        "USD": [
            close.market.foreign["USD"].curve,
            *(shifts[n].foreign_curves["USD"] for n in names[2:]),
        ],
    }
    curves = {code: [structure(curve) for curve in each] for code, each in by_currency.items()}
    links = {code: ql.RelinkableYieldTermStructureHandle(each[0]) for code, each in curves.items()}
    prices = structure(close.market.inflation)

    def work():
        return [_in_quantlib(row, curves, links, prices) for row in rows]

    places = pd.Index(close.assets["asset_id"]).get_indexer(sample["asset_id"])
    ours = np.array([price_changes(close.assets, close.market, shifts[n])[places] for n in names]).T
    # The plain forward has no agreed rate, and a plain swap keeps its first fixing.
    alike = ~sample["class"].isin(["fx_forward", "swap"]).to_numpy()
    gap = largest_gap(ours[alike], np.array(work())[alike], sample[["nominal"]].to_numpy()[alike])
    return _seconds(work, 1) * POSITIONS / SAMPLE, gap


def _fund(folder: Path, positions: int) -> tuple[float, float, float]:
    """Seconds of a base run, which measures the grouping's error; that error; and the true one."""
    fund_benchmark.write_fund(folder, 1_000)
    book = pd.read_csv(folder / "assets.csv")["book_value"].sum()
    mixed_positions("main", 1.05 * book, positions).to_csv(folder / "assets.csv", index=False)
    close = load_close(folder, [f"scenarios.count={SCENARIOS}"])
    fund, economy = close.funds["main"], base_economy(close)[0]
    obligations = base_obligations(fund)

    def work(each=fund):
        each = replace(each, positions=each.positions.with_columns())  # so that nothing is kept
        return run_fund(each, obligations, economy, 1, keep_record=True)

    seconds, grouped = _seconds(work), work()
    apart = work(replace(fund, settings=fund.settings.model_copy(update={"group_above": MANY})))
    gaps = (
        getattr(grouped.plain, key) - getattr(apart.plain, key)
        for key in ("discretionary", "best_estimate")
    )
    true = max(abs(gap.mean()) for gap in gaps)
    return seconds, abs(grouped.grouping_error or 0) / apart.market_value, true / apart.market_value


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as name:
        in_own_process(_write_company, folder := Path(name) / "company")
        (seconds, peak), (theirs, gap) = in_own_process(_ours, folder), _quantlib(folder)
        few, many = (_fund(Path(name) / str(count), count) for count in (FEW, MANY))
    yield Entry("assets: 100,000 positions in all market stresses, seconds", seconds)
    yield Entry.at_most("assets: peak memory, with reading, GB", peak, 1)
    yield Entry("assets: QuantLib from Python, scaled from 1,000, seconds", theirs)
    yield Entry.at_least("assets: times QuantLib", theirs / seconds, 100)
    yield Entry.at_most("assets: largest gap to QuantLib, over the nominal", gap, 1e-8)
    yield Entry("assets: a fund of 500 positions, seconds", few[0])
    yield Entry("assets: a fund of 10,000 positions, seconds", many[0])
    yield Entry.at_most("assets: time of 10,000 positions over that of 500", many[0] / few[0], 3)
    yield Entry("assets: error of grouping as the run reports it, over MV₀", many[1])
    yield Entry.at_most("assets: error of grouping in all scenarios, over MV₀", many[2], 1e-3)
