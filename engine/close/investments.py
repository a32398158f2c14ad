"""What a run stores of its assets: a row for each position, and the report's overview."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..assets import credit
from ..assets.columns import SHAREHOLDERS
from ..assets.market_risks import MarketRisk
from ..assets.positions import ASSET_ID, AssetClass, Positions
from ..assets.pricing import Pricing, priced
from ..assets.ratings import UNRATED
from ..assets.shocks import value_changes
from ..core.arrays import Floats, Ints
from ..market.curves.curve import Curve
from ..products.protocol import LineOfBusiness
from ..results.investments import Allocation, Investments, LargeName, Matching
from ..valuation.close import Close
from .stored_results import CloseValuation

_NAMES_SHOWN, _POINT = 10, 0.01
_CLASS_NAMES = np.array([each.name.lower() for each in AssetClass])


def asset_table(close: Close, held: Positions) -> pd.DataFrame:
    """Return the rows of assets.parquet for these of the close's positions."""
    pricing, steps = priced(held, close.market), held["credit_quality"]
    losses = {"loss_concentration": np.zeros(len(held))} if close.market_stresses else {}
    for stress in close.market_stresses:
        # Each name has a stress of its own, and a position belongs to one name.
        name = stress.risk.value if stress.risk is MarketRisk.CONCENTRATION else stress.name
        changes = value_changes(held, close.market, stress.market)
        losses[f"loss_{name}"] = losses.pop(f"loss_{name}", 0.0) - changes
    return pd.DataFrame(
        {
            ASSET_ID: held[ASSET_ID],
            "holder": np.array([SHAREHOLDERS, *(close.settings.fund or {})])[held["holder"]],
            "class": _CLASS_NAMES[held["class"]],
            "investment_fund": np.where(held["in_investment_fund"], held["origin"], ""),
            "issuer": held["issuer"],
            "currency": np.where(held["currency"] == "", close.settings.currency, held["currency"]),
            "market_value": held.market_value,
            "duration": pricing.durations,
            "rate_sensitivity": _POINT * pricing.rate_sensitivities,
            "credit_quality_step": pd.Series(steps, dtype="Int64").mask(steps >= UNRATED),
            "implied": pricing.implied,
            **losses,
        }
    )


def with_investments(close: Close, valuation: CloseValuation) -> CloseValuation:
    """Return the valuation with the table of the close's assets, and with their overview."""
    if not (held := close.assets):
        return valuation
    pricing, flows = priced(held, close.market), valuation.cash_flows
    portfolios = valuation.results.portfolios
    linked = [
        n for n, p in portfolios.items() if p.line_of_business == LineOfBusiness.UNIT_LINKED.value
    ]
    table = asset_table(close, held)
    overview = Investments(
        allocation=_allocation(pricing, table.filter(regex="^loss_")),
        credit_quality=_credit_quality(held),
        largest_names=_largest_names(held),
        assets=_assets(pricing),
        liabilities=_liabilities(flows[~flows["portfolio"].isin(linked)], close.market.curve),
    )
    results = valuation.results.model_copy(update={"investments": overview})
    return replace(valuation, results=results, assets=table)


def _allocation(pricing: Pricing, losses: pd.DataFrame) -> dict[str, Allocation]:
    held, found = pricing.positions, {}
    state = held.of(AssetClass.BOND) & np.isin(held["issuer_kind"], credit.GOVERNMENTS)
    groups = {"government_bond": state} | {c.name.lower(): held.of(c) & ~state for c in AssetClass}
    for name, rows in groups.items():
        if rows.any():
            value = held.market_value[rows].sum()
            has_duration = held.dated[rows].any() and value > 0
            found[name] = Allocation(
                positions=rows.sum(),
                market_value=value,
                in_investment_funds=held.market_value[rows & held["in_investment_fund"]].sum(),
                in_with_profit_funds=held.market_value[rows & (held["holder"] > 0)].sum(),
                duration=pricing.rate_sensitivities[rows].sum() / value if has_duration else None,
                losses={
                    str(column).removeprefix("loss_"): loss
                    for column, loss in losses[rows].sum().items()
                    if loss
                },
            )
    return found


def _credit_quality(held: Positions) -> dict[str, float]:
    names = (*credit.QUALITIES, "not given")
    values = np.bincount(held["credit_quality"], held.market_value * held.dated, len(names))
    return {name: value for name, value in zip(names, values, strict=True) if value}


def _largest_names(held: Positions) -> list[LargeName]:
    named = held.take((held["issuer"] != "") & (held.market_value > 0))
    names, value = credit.single_names(named["issuer"]), named.market_value
    totals, found = np.bincount(names, value), []
    for number in np.argsort(-totals, kind="stable")[:_NAMES_SHOWN]:
        rows = np.flatnonzero(names == number)
        steps = named["credit_quality"][rows]
        worst = steps[steps < len(credit.QUALITIES)].max(initial=-1)
        found.append(
            LargeName(
                name=named["issuer"][rows[0]],
                market_value=totals[number],
                in_investment_funds=value[rows] @ named["in_investment_fund"][rows],
                worst_quality=(*credit.QUALITIES, "")[worst],
            )
        )
    return found


def _assets(pricing: Pricing) -> Matching:
    by_year: Floats = np.zeros(0)
    for flows in pricing.cash_flows():
        more = np.bincount(_year_from_0(flows.years), flows.amounts, len(by_year)).astype(float)
        by_year = more + np.pad(by_year, (0, len(more) - len(by_year)))
    value = pricing.positions.market_value.sum()
    return _matching(value, pricing.rate_sensitivities.sum(), by_year)


def _liabilities(flows: pd.DataFrame, curve: Curve) -> Matching:
    """The flows are held fixed, although bonuses and lapses would follow the rates."""
    months, amounts, values = (flows[c].to_numpy() for c in ("month", "amount", "present_value"))
    # A row has the start of its period, so its discounting must tell when in a year it is due.
    start, curve = months / 12, curve.extended(months.max(initial=0) / 12 + 1)
    at_start, at_end = np.log(curve.discount([start, start + 1]))
    with np.errstate(divide="ignore", invalid="ignore"):
        into = (np.log(values / amounts) - at_start) / (at_end - at_start)
    years = start + np.clip(np.nan_to_num(into, nan=0.5), 0, 1)
    slope = (values * years / (1 + curve.spot(np.maximum(years, 1 / 12)))).sum()
    return _matching(values.sum(), slope, np.bincount(months // 12, amounts).astype(float))


def _year_from_0(years: Floats) -> Ints:
    """A payment at a year's end belongs to that year."""
    return np.asarray(np.maximum(np.ceil(years - 1e-9), 1).astype(np.int64) - 1)


def _matching(value: float, slope: float, by_year: Floats) -> Matching:
    duration = slope / value if value > 0 else None
    return Matching(
        value=value, sensitivity=_POINT * slope, duration=duration, by_year=by_year.tolist()
    )
