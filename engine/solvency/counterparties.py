"""The company's exposures to default."""

from collections.abc import Iterator, Mapping

from ..assets.positions import AssetClass
from ..assets.shocks import value_changes
from ..basis.life_risks import LifeRisk
from ..core.arrays import Ints
from ..valuation.stress import StressKey
from . import default
from .company import Company
from .default import DefaultModule, Exposure
from .derivatives import derivative_exposures
from .life import aggregate_life
from .market import aggregate_market

REINSURANCE = "reinsurance"


def default_risk(company: Company) -> DefaultModule:
    assets = company.assets
    receivables, overdue, other = (
        assets.market_value[assets.of(kind)].sum()
        for kind in (
            AssetClass.RECEIVABLE,
            AssetClass.OVERDUE_RECEIVABLE,
            AssetClass.OTHER_RECEIVABLE,
        )
    )
    exposures = [
        *_reinsurers(company),
        *_banks(company),
        *_derivatives(company),
    ]
    return default.default_module(exposures, receivables, overdue, company.close.rules, other)


def _reinsurers(company: Company) -> Iterator[Exposure]:
    rules, provisions, outcomes = company.close.rules, company.provisions, company.losses.outcomes
    for name, reinsurer in (company.close.settings.reinsurer or {}).items():
        cessions = [
            c
            for p in provisions.portfolios.values()
            if (c := p.reinsurance) and c.reinsurer == name
        ]
        ceded = {risk: sum(c.losses[risk.value] for c in cessions) for risk in LifeRisk}
        gross = {risk: outcomes[risk.value].gross_loss + ceded[risk] for risk in LifeRisk}
        net = {risk: outcomes[risk.value].net_loss + ceded[risk] for risk in LifeRisk}
        mitigation = max(aggregate_life(gross, net, rules)[0].total - company.losses.life.total, 0)
        recoverables = sum(cession.adjusted for cession in cessions)
        yield Exposure(
            name=name,
            kind=REINSURANCE,
            value=recoverables,
            mitigation=mitigation,
            loss_given_default=default.reinsurance_loss(reinsurer, recoverables, mitigation, rules),
            probability=default.reinsurer_probability(reinsurer, rules),
        )


def _banks(company: Company) -> Iterator[Exposure]:
    cash, balances = (
        company.assets.take(company.assets.of(AssetClass.CASH) & (company.assets.market_value > 0)),
        dict[tuple[str, int], float](),
    )
    for bank, quality, value in zip(
        cash["issuer"], cash["credit_quality"], cash.market_value, strict=True
    ):
        balances[bank, quality] = balances.get((bank, quality), 0.0) + value
    for (bank, quality), value in balances.items():
        probability = default.default_probability(quality, company.close.rules, bank=True)
        yield Exposure(
            name=bank, kind="cash", value=value, loss_given_default=value, probability=probability
        )


def _derivatives(company: Company) -> Iterator[Exposure]:
    rules = company.close.rules

    def market(without: Mapping[StressKey, float]) -> float:
        gross, net = (
            {key: each[key] + change for key, change in without.items()}
            for each in company.market_losses()
        )
        return aggregate_market(gross, net, rules)[0].total or 0.0

    held = company.assets.take(company.assets.derivatives)
    changes = {
        s.key: value_changes(held, company.close.market, s.market)
        for s in company.close.market_stresses
    }
    with_all = market(dict.fromkeys(changes, 0.0))

    def mitigation(rows: Ints) -> float:
        return max(market({name: each[rows].sum() for name, each in changes.items()}) - with_all, 0)

    return derivative_exposures(held, mitigation, rules)
