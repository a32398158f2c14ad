"""The company's exposures to default."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..assets.positions import AssetClass
from ..basis.life_risks import LifeRisk
from ..results.results import StressOutcome
from . import default
from .company import Company
from .default import DefaultModule, Exposure
from .life import aggregate_life
from .market import aggregate_market

REINSURANCE = "reinsurance"


def default_risk(company: Company, outcomes: Mapping[str, StressOutcome]) -> DefaultModule:
    assets = company.assets
    receivables, overdue = (
        assets.market_value[assets.of(kind)].sum()
        for kind in (AssetClass.RECEIVABLE, AssetClass.OVERDUE_RECEIVABLE)
    )
    exposures = [
        *_reinsurers(company, outcomes),
        *_banks(company),
        *_derivatives(company, outcomes),
    ]
    return default.default_module(exposures, receivables, overdue, company.close.rules)


def _reinsurers(company: Company, outcomes: Mapping[str, StressOutcome]) -> Iterator[Exposure]:
    rules, results = company.close.rules, company.results
    for name, reinsurer in (company.close.settings.reinsurer or {}).items():
        cessions = [
            c for p in results.portfolios.values() if (c := p.reinsurance) and c.reinsurer == name
        ]
        ceded = {risk: sum(c.losses[risk.value] for c in cessions) for risk in LifeRisk}
        gross = {risk: outcomes[risk.value].gross_loss + ceded[risk] for risk in LifeRisk}
        net = {risk: outcomes[risk.value].net_loss + ceded[risk] for risk in LifeRisk}
        mitigation = max(aggregate_life(gross, net, rules)[0].total - results.scr.life.total, 0)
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
        company.assets.take(company.assets.of(AssetClass.CASH)),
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


def _derivatives(company: Company, outcomes: Mapping[str, StressOutcome]) -> Iterator[Exposure]:
    rules = company.close.rules

    def market(without: Mapping[str, float]) -> float:
        gross = {name: outcomes[name].gross_loss + change for name, change in without.items()}
        net = {name: outcomes[name].net_loss + change for name, change in without.items()}
        return aggregate_market(gross, net, rules)[0].total or 0.0

    held = company.assets.take(company.assets.of(AssetClass.DERIVATIVE))
    changes = {stress.name: stress.changes(held) for stress in company.stresses}
    with_all = market(dict.fromkeys(changes, 0.0))
    for i in np.arange(len(held)):
        mitigation = max(market({name: each[i] for name, each in changes.items()}) - with_all, 0)
        lost = rules.value("default", "loss")["derivative"] * (held.market_value[i] + mitigation)
        yield Exposure(
            name=held["issuer"][i],
            kind="derivative",
            value=held.market_value[i],
            mitigation=mitigation,
            loss_given_default=max(lost, 0),
            probability=default.default_probability(held["credit_quality"][i], rules),
        )
