"""The first stage of the results: the best estimate, by portfolio and in all."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..basis.life_risks import LifeRisk
from ..products.protocol import Component
from ..products.with_profit.fund.account import FundResult, FundSummary
from ..valuation.close import Close
from ..valuation.portfolio_valuation import PortfolioValuation
from ..valuation.unit import Valuations
from .allocation import with_adjustment, with_overhead, without_surplus_fund
from .records import CashFlowLine, Cession, PortfolioResult, PresentValues
from .reinsurance import after_reinsurance, part_of_provisions


@dataclass(frozen=True, eq=False)
class Provisions:
    """`valuations` are after reinsurance, overhead and manual adjustments."""

    portfolios: Mapping[str, PortfolioResult]
    funds: Mapping[str, FundResult]
    valuations: Mapping[str, PortfolioValuation]

    @property
    def best_estimate(self) -> float:
        return sum(each.best_estimate for each in self.portfolios.values())

    @property
    def discretionary(self) -> float:
        """The future discretionary benefits (FDB), which are a part of the best estimate."""
        return sum(each.discretionary for each in self.portfolios.values())


def provisions_of(close: Close, valued: Valuations) -> Provisions:
    funds, own = {each.result.name: each.result for each in valued.funds}, valued.portfolios
    fund_of = {member: fund for fund in funds.values() for member in fund.portfolios}
    retained = after_reinsurance(
        close, {n: without_surplus_fund(own[n], fund_of.get(n)) for n in close.portfolios}
    )
    adjusted = {
        name: with_adjustment(each, close.settings.adjusted("best_estimate", name))
        for name, (each, _) in retained.items()
    }
    valuations = with_overhead(close, adjusted)
    portfolios = {
        name: _portfolio_result(close, name, each, fund_of.get(name), retained[name][1])
        for name, each in valuations.items()
    }
    return Provisions(portfolios, funds, valuations)


def present_values(policies: pd.DataFrame) -> PresentValues:
    return PresentValues(**{each.value: policies[each.value].sum() for each in Component})


def _portfolio_result(
    close: Close,
    name: str,
    valuation: PortfolioValuation,
    fund: FundResult | None,
    cession: Cession | None,
) -> PortfolioResult:
    portfolio, rules, is_external = (
        close.portfolios[name],
        close.rules,
        name in close.externally_modelled,
    )
    product, table, notes = portfolio.product, valuation.policies, valuation.notes
    epifp, with_options = table["profit_in_premiums"].sum(), table["with_options"].to_numpy() > 0
    groups_offset = rules.value("own_funds", "expected_profit")["groups_offset"]
    # A fund's bonuses respond for all its policies, and supplied rows are no contracts.
    as_a_whole = fund is not None or is_external
    hit = {r.value: (table[f"loss_{r.value}"].to_numpy() != 0) | as_a_whole for r in LifeRisk}
    return PortfolioResult(
        product=product.settings.product,
        policies=int(portfolio.receipt.totals["rows"]),
        policies_projected=len(table),
        best_estimate=table["best_estimate"].sum(),
        present_values=present_values(table),
        overhead=table["overhead"].sum(),
        discretionary=table["discretionary"].sum(),
        adjustment=table["adjustment"].sum(),
        supplied=table["supplied"].sum(),
        fund=FundSummary.model_validate(dict(fund)) if fund else None,
        reinsurance=cession,
        surrender_value=table["surrender_value"].sum(),
        profit_in_premiums=epifp if groups_offset else max(epifp, 0),
        has_options_or_guarantees=bool(with_options.any()),
        with_options=part_of_provisions(table, with_options, cession),
        exposed={risk: part_of_provisions(table, rows, cession).net for risk, rows in hit.items()},
        is_supplied=is_external,
        capital_at_risk=table["capital_at_risk"].sum(),
        life_losses={risk.value: table[f"loss_{risk.value}"].sum() for risk in LifeRisk},
        cash_flows=list(_yearly(valuation.cash_flows)),
        title=product.title,
        line_of_business=product.line_of_business.value,
        method_note=product.method_note,
        **{name: value for name, value in notes if name not in ("controls", "findings")},
    )


def _yearly(cash_flows: pd.DataFrame) -> Iterator[CashFlowLine]:
    month, amounts, values = (
        cash_flows[c].to_numpy() for c in ("month", "amount", "present_value")
    )
    lines: dict[Any, Any] = cash_flows.groupby(["segment", "line", "component"]).indices
    for (segment, line, component), rows in sorted(lines.items(), key=lambda each: each[1][0]):
        yield CashFlowLine(
            segment=segment,
            line=line,
            component=component,
            present_value=values[rows].sum(),
            by_year=np.bincount(month[rows] // 12, amounts[rows]).tolist(),
        )
