"""The first stage of the results: the best estimate, by portfolio and in all."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..basis.health_risks import HEALTH_RISKS, HealthRisk
from ..basis.life_risks import LifeRisk
from ..core.controls import Finding, about
from ..products.protocol import Component, LineOfBusiness
from ..products.with_profit.fund.account import FundResult, FundSummary
from ..valuation.close import Close
from ..valuation.health_catastrophe import exposure_finding, health_exposure
from ..valuation.policy_table import losses_in
from ..valuation.portfolio_valuation import PartKey, PortfolioValuation
from ..valuation.unit import Valuations
from .allocation import with_adjustment, with_overhead, without_surplus_fund
from .records import CashFlowLine, Cession, PartOfProvisions, PortfolioResult, PresentValues
from .reinsurance import added_up, after_reinsurance, by_treaty, part_of_provisions

# The columns of a split portfolio that its parts add up to.
_ADDED = (
    *("best_estimate", "overhead", "adjustment", "surplus_fund", "recoverables"),
    *("capital_at_risk", "profit_in_premiums", *(each.value for each in Component)),
)


@dataclass(frozen=True, eq=False)
class Part:
    """What the portfolio of that name has in one line of business. Most have a single part.

    In the valuation's table, `loss_KEY` is a loss in the module of that line.
    """

    name: str
    result: PortfolioResult
    valuation: PortfolioValuation


@dataclass(frozen=True, eq=False)
class Provisions:
    """`valuations` and `parts` are after reinsurance, overhead and manual adjustments.

    Whatever depends on the line of business is worked out from the `parts`.
    """

    portfolios: Mapping[str, PortfolioResult]
    funds: Mapping[str, FundResult]
    valuations: Mapping[str, PortfolioValuation]
    parts: Sequence[Part]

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
    home = {name: each.product.line_of_business for name, each in close.portfolios.items()}
    split = {
        (name, line): without_surplus_fund(part, fund_of.get(name))
        for name in close.portfolios
        for line, part in (own[name].parts or {home[name]: own[name]}).items()
    }
    retained = after_reinsurance(close, split)
    adjusted = {
        (name, line): with_adjustment(
            each, close.settings.adjusted("best_estimate", name) if line is home[name] else 0.0
        )
        for (name, line), (each, _) in retained.items()
    }
    parts = [
        Part(
            key[0], _portfolio_result(close, key, each, fund_of.get(key[0]), retained[key][1]), each
        )
        for key, each in with_overhead(close, adjusted).items()
    ]
    by_name = {name: [part for part in parts if part.name == name] for name in close.portfolios}
    valuations = {name: _joined(own[name], each) for name, each in by_name.items()}
    portfolios = {
        name: each[0].result if len(each) == 1 else _joined_result(valuations[name], each)
        for name, each in by_name.items()
    }
    return Provisions(portfolios, funds, valuations, parts)


def _joined(whole: PortfolioValuation, parts: Sequence[Part]) -> PortfolioValuation:
    """Return the portfolio as it is stored, in which `loss_KEY` is a loss in the life module."""
    health = next((part.valuation.policies for part in parts if part.result.health_losses), None)
    life = next((part.valuation.policies for part in parts if not part.result.health_losses), None)
    if health is None:
        return parts[0].valuation
    columns: dict[str, Any] = {
        key: 0.0 if life is None else life[key] for key in (f"loss_{r.value}" for r in LifeRisk)
    }
    columns |= {f"health_loss_{r.value}": health[f"loss_{r.value}"] for r in HEALTH_RISKS}
    if life is not None:
        columns |= {key: health[key] + life[key] for key in _ADDED if key in life}
        columns["life_part"] = life["best_estimate"]
    table = whole.policies if life is not None else health
    return replace(
        whole,
        policies=table.drop(columns=[f"loss_{r.value}" for r in HealthRisk]).assign(**columns),
        cash_flows=pd.concat([part.valuation.cash_flows for part in parts], ignore_index=True),
    )


def _joined_result(whole: PortfolioValuation, parts: Sequence[Part]) -> PortfolioResult:
    health, life = results = [part.result for part in parts]
    treaties = by_treaty([*health.treaties, *life.treaties])
    added = ("best_estimate", "overhead", "adjustment", "capital_at_risk", "profit_in_premiums")
    options = {key: value + getattr(life.with_options, key) for key, value in health.with_options}
    return health.model_copy(
        update={
            **{key: getattr(health, key) + getattr(life, key) for key in added},
            **_stored_notes(whole),
            "present_values": present_values(whole.policies),
            "surrender_value": float(whole.policies["surrender_value"].sum()),
            "reinsurance": added_up(treaties),
            "treaties": treaties,
            "has_options_or_guarantees": any(each.has_options_or_guarantees for each in results),
            "with_options": PartOfProvisions(**options),
            "exposed": life.exposed,
            "life_losses": life.life_losses,
            "cash_flows": list(_yearly(whole.cash_flows)),
            "parts": results,
        }
    )


def _stored_notes(valuation: PortfolioValuation) -> dict[str, Any]:
    return {name: value for name, value in valuation.notes if name not in ("controls", "findings")}


def health_findings(portfolios: Mapping[str, PortfolioResult]) -> Iterator[Finding]:
    """Yield a finding for each health portfolio whose catastrophe risk lacks an input."""
    for name, each in portfolios.items():
        if each.health_exposure and (finding := exposure_finding(each.health_exposure)):
            yield from about(name, [finding])


def present_values(*tables: pd.DataFrame) -> PresentValues:
    return PresentValues(
        **{c.value: sum(each[c.value].sum() for each in tables) for c in Component}
    )


def _portfolio_result(
    close: Close,
    key: PartKey,
    valuation: PortfolioValuation,
    fund: FundResult | None,
    treaties: list[Cession],
) -> PortfolioResult:
    (name, line), cession = key, added_up(treaties)
    portfolio, rules, is_external = (
        close.portfolios[name],
        close.rules,
        name in close.externally_modelled,
    )
    product, table, is_health = portfolio.product, valuation.policies, line is LineOfBusiness.HEALTH
    losses = losses_in(table)
    epifp, with_options = table["profit_in_premiums"].sum(), table["with_options"].to_numpy() > 0
    groups_offset = rules.value("own_funds", "expected_profit")["groups_offset"]
    # A fund's bonuses respond for all its policies, and supplied rows are no contracts.
    as_a_whole = fund is not None or is_external
    hit = {risk: (table[f"loss_{risk}"].to_numpy() != 0) | as_a_whole for risk in losses}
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
        treaties=treaties,
        surrender_value=table["surrender_value"].sum(),
        profit_in_premiums=epifp if groups_offset else max(epifp, 0),
        has_options_or_guarantees=bool(with_options.any()),
        with_options=part_of_provisions(table, with_options, cession),
        exposed={risk: part_of_provisions(table, rows, cession).net for risk, rows in hit.items()},
        is_supplied=is_external,
        capital_at_risk=table["capital_at_risk"].sum(),
        life_losses={risk.value: 0.0 for risk in LifeRisk} if is_health else losses,
        health_losses=losses if is_health else {},
        health_exposure=health_exposure(product.settings, table, rules) if is_health else None,
        cash_flows=list(_yearly(valuation.cash_flows)),
        title=product.title,
        line_of_business=line.value,
        method_note=product.method_note,
        **_stored_notes(valuation),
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
