"""The company's exposures to default."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ..assets.credit import single_name
from ..assets.positions import ASSET_ID, RECEIVABLES, AssetClass, Positions
from ..assets.shocks import value_changes
from ..core.arrays import Ints
from ..market.market import MarketShift
from ..valuation.stress import DefaultRisk, Stress, StressKey
from . import default
from .company import Company
from .default import DefaultModule, Exposure
from .derivatives import derivative_exposures
from .health import PartLosses
from .loans import loan_losses
from .market import aggregate_market
from .records import Cession
from .underwriting import underwriting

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
        *_by_counterparty(exposure for _, exposure in _derivatives(company)),
    ]
    rules = company.close.rules
    market = aggregate_market(*company.market_losses(), rules)[0]
    loans = (each.sum() for each in loan_losses(assets, market, rules))
    return default.default_module(exposures, receivables, overdue, rules, other, *loans)


def insurance_default_risk(company: Company) -> DefaultModule:
    """Return the module of the reference undertaking, which holds no investments (Art. 38)."""
    assets = company.assets
    kinds = AssetClass.RECEIVABLE, AssetClass.OVERDUE_RECEIVABLE
    receivables, overdue = (assets.market_value[assets.of(kind)].sum() for kind in kinds)
    return default.default_module(
        list(_reinsurers(company)), receivables, overdue, company.close.rules
    )


def default_stresses(company: Company) -> list[Stress]:
    """Return the charges of both types as losses on positions, for the funds that hold some."""
    assets, rules, module = company.assets, company.close.rules, default_risk(company)
    shares, cash = default.shares_lost(module), _cash(company)
    lost = cash.market_value * [shares[single_name(bank)] for bank in cash["issuer"]]
    type_1 = dict(zip(cash[ASSET_ID].tolist(), lost.tolist(), strict=True))
    derivatives = assets.take(assets.derivatives)
    for rows, exposure in _derivatives(company):
        if exposure.loss_given_default:
            loss = exposure.loss_given_default * shares[single_name(exposure.name)]
            weights = (
                np.fmax(derivatives["nominal"][rows], np.abs(derivatives.market_value[rows])) + 1
            )
            type_1 |= zip(derivatives[ASSET_ID][rows], loss * weights / weights.sum(), strict=True)

    factors, market = (
        rules.value("default", "type_2"),
        aggregate_market(*company.market_losses(), rules)[0],
    )
    mortgages, defaulted = loan_losses(assets, market, rules)
    overdue = assets.of(AssetClass.OVERDUE_RECEIVABLE)
    owed = assets.market_value * assets.of(*RECEIVABLES) + mortgages
    lost = np.where(overdue, factors["overdue"], factors["other"]) * owed + defaulted
    type_2 = dict(zip(assets[ASSET_ID][lost > 0].tolist(), lost[lost > 0].tolist(), strict=True))
    return [
        Stress(DefaultRisk.TYPE_1, market=MarketShift(losses=type_1)),
        Stress(DefaultRisk.TYPE_2, market=MarketShift(losses=type_2)),
    ]


def _cash(company: Company) -> Positions:
    assets = company.assets
    return assets.take(assets.of(AssetClass.CASH) & (assets.market_value > 0))


def _reinsurers(company: Company) -> Iterator[Exposure]:
    rules, losses = company.close.rules, company.losses
    for name, reinsurer in (company.close.settings.reinsurer or {}).items():
        by_part = [
            [each for each in part.result.treaties if each.reinsurer == name]
            for part in company.provisions.parts
        ]
        without = [_taken_back(*each) for each in zip(losses.parts, by_part, strict=True)]
        uncovered = underwriting(without, rules, company.settings.supplied.health_nslt)[0].totals
        mitigation = sum(max(uncovered[key] - kept, 0) for key, kept in losses.gross.totals.items())
        cessions = [cession for each in by_part for cession in each]
        recoverables = sum(cession.adjusted for cession in cessions)
        yield Exposure(
            name=name,
            kind=REINSURANCE,
            value=recoverables,
            mitigation=mitigation,
            loss_given_default=default.reinsurance_loss(reinsurer, recoverables, mitigation, rules),
            probability=default.reinsurer_probability(reinsurer, rules),
        )


def _taken_back(losses: PartLosses, cessions: Sequence[Cession]) -> PartLosses:
    """Return a part's losses as they would be without these cessions."""
    gross, net = (
        {risk: loss + sum(c.losses.get(risk, 0.0) for c in cessions) for risk, loss in side.items()}
        for side in (losses.gross, losses.net)
    )
    return losses._replace(gross=gross, net=net)


def _banks(company: Company) -> Iterator[Exposure]:
    cash, balances = (_cash(company), dict[tuple[str, int], float]())
    for bank, quality, value in zip(
        cash["issuer"], cash["credit_quality"], cash.market_value, strict=True
    ):
        balances[bank, quality] = balances.get((bank, quality), 0.0) + value
    for (bank, quality), value in balances.items():
        probability = default.default_probability(quality, company.close.rules, bank=True)
        yield Exposure(
            name=bank, kind="cash", value=value, loss_given_default=value, probability=probability
        )


def _by_counterparty(exposures: Iterable[Exposure]) -> Iterator[Exposure]:
    """Yield the sum of those with one name and one probability, of which there can be thousands."""
    alike: dict[tuple[str, float], list[Exposure]] = {}
    for each in exposures:
        alike.setdefault((single_name(each.name), each.probability), []).append(each)
    amounts = ("value", "mitigation", "loss_given_default")
    for own in alike.values():
        yield own[0].model_copy(update={key: sum(getattr(e, key) for e in own) for key in amounts})


def _derivatives(company: Company) -> Iterator[tuple[Ints, Exposure]]:
    rules = company.close.rules

    def market(without: Mapping[StressKey, float]) -> float:
        gross, net = (
            {key: loss + without.get(key, 0.0) for key, loss in each.items()}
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
