"""Quota shares: their recoverables (Art. 41 and 42), and their relief of the SCR."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from ..basis.life_risks import LifeRisk
from ..core.arrays import Bools
from ..core.controls import Finding
from ..products.protocol import QuotaShare
from ..valuation.close import Close
from ..valuation.policy_table import losses_in
from ..valuation.portfolio_valuation import PartKey, PortfolioValuation
from .default import reinsurer_probability
from .life import aggregate_life
from .records import Cession, PartOfProvisions, PortfolioResult
from .risk_mitigation import Recognition, treaty_recognition


def after_reinsurance(
    close: Close, valuations: Mapping[PartKey, PortfolioValuation]
) -> dict[PartKey, tuple[PortfolioValuation, Cession | None]]:
    """Return each portfolio with its retained losses and capital at risk, and with what it cedes.

    The best estimate stays gross, since the recoverables are an asset.
    """
    treaties = {
        name: treaty
        for name in valuations
        if (treaty := close.portfolios[name[0]].product.settings.reinsurance)
    }
    in_full = {name: _cession(close, each, valuations[name]) for name, each in treaties.items()}
    found: dict[PartKey, tuple[PortfolioValuation, Cession | None]] = {
        name: (valuation, None) for name, valuation in valuations.items()
    }
    for name, treaty in treaties.items():
        same_reinsurer = [each for each in in_full.values() if each.reinsurer == treaty.reinsurer]
        recognition = recognition_in(close, treaty, _risk_exposure(close, same_reinsurer))
        found[name] = _retained(valuations[name], in_full[name], recognition)
    return found


def recognition_in(close: Close, treaty: QuotaShare, exposure: float | None = None) -> Recognition:
    """Return how far the treaty relieves the SCR. Without an exposure, no collateral counts."""
    assert close.settings.reinsurer is not None
    reinsurer = close.settings.reinsurer[treaty.reinsurer]
    return treaty_recognition(
        treaty, reinsurer, exposure, close.settings.valuation_date, close.rules
    )


def added_up(cessions: Sequence[Cession]) -> Cession | None:
    """Return several cessions of one portfolio as one, or None if there are none."""
    if len(cessions) <= 1:
        return cessions[0] if cessions else None
    risks = dict.fromkeys(risk for each in cessions for risk in each.losses)
    by_year = zip_longest(*(each.by_year for each in cessions), fillvalue=0.0)
    return cessions[0].model_copy(
        update={
            "recoverables": sum(each.recoverables for each in cessions),
            "default_adjustment": sum(each.default_adjustment for each in cessions),
            "losses": {risk: sum(c.losses.get(risk, 0.0) for c in cessions) for risk in risks},
            "by_year": [sum(year) for year in by_year],
        }
    )


def part_of_provisions(
    policies: pd.DataFrame, which: Bools, cession: Cession | None
) -> PartOfProvisions:
    """Return the best estimate and the recoverables of some of a portfolio's policies.

    The policies share the adjustment for expected default by the value of their claims.
    """

    def total(column: str) -> float:
        return float(policies[column].to_numpy()[which].sum())

    best_estimate = total("best_estimate")
    if cession is None or not which.any():
        return PartOfProvisions(best_estimate=best_estimate)
    recoverables, share_of_default = cession.recoverables, 1.0
    if not which.all():
        not_ceded = total("overhead") + total("adjustment") + total("supplied")
        recoverables = cession.share * (best_estimate - not_ceded)
        share_of_default = total("claims") / (policies["claims"].sum() or 1.0)
    return PartOfProvisions(
        best_estimate=best_estimate,
        recoverables=recoverables,
        default_adjustment=share_of_default * cession.default_adjustment,
    )


def _cession(close: Close, treaty: QuotaShare, valuation: PortfolioValuation) -> Cession:
    """Return what the treaty cedes, as if it were recognised in full."""
    assert close.settings.reinsurer is not None
    flows, table = valuation.cash_flows, valuation.policies
    amounts, values = (
        treaty.share * np.bincount(flows["month"] // 12, flows[column])
        for column in ("amount", "present_value")
    )
    # A default loses a share of what is then still to come, if that is owed to the company.
    probability = reinsurer_probability(close.settings.reinsurer[treaty.reinsurer], close.rules)
    owed = values[::-1].cumsum()[::-1] > 0
    fails = probability * (1 - probability) ** np.arange(len(values)) * owed
    lost = close.rules.value("provisions", "recoverables") * fails.cumsum()
    return Cession(
        reinsurer=treaty.reinsurer,
        share=treaty.share,
        recoverables=values.sum(),
        default_adjustment=0.0 - lost @ values,
        losses={risk: treaty.share * loss for risk, loss in losses_in(table).items()},
        by_year=(amounts * (1 - lost)).tolist(),
    )


def _risk_exposure(close: Close, cessions: list[Cession]) -> float:
    """Return what one reinsurer owes today, plus the life module of the losses that it takes."""
    losses = {r: sum(each.losses.get(r.value, 0.0) for each in cessions) for r in LifeRisk}
    owed = max(sum(each.adjusted for each in cessions), 0.0)
    return owed + aggregate_life(losses, losses, close.rules)[0].total


def _retained(
    valuation: PortfolioValuation, cession: Cession, recognition: Recognition
) -> tuple[PortfolioValuation, Cession]:
    table, kept = valuation.policies, 1 - recognition.share * cession.share
    retained = table.assign(
        # Art. 251(2) sets conditions for the MCR's provisions, but none for its capital at risk.
        capital_at_risk=(1 - cession.share) * table["capital_at_risk"],
        **{f"loss_{risk}": kept * table[f"loss_{risk}"] for risk in cession.losses},
    )
    recognised = {
        "recognised": recognition.share,
        "why_not_recognised": recognition.why_not,
        "losses": {risk: recognition.share * loss for risk, loss in cession.losses.items()},
    }
    return replace(valuation, policies=retained), cession.model_copy(update=recognised)


def reinsurance_findings(portfolios: Mapping[str, PortfolioResult]) -> Iterator[Finding]:
    """Yield a finding for each treaty that gives less than its whole relief."""
    for name, portfolio in portfolios.items():
        if (cession := portfolio.reinsurance) and cession.recognised < 1:
            yield Finding(
                subject=f"{name}: reinsurance is not fully recognised",
                text=f"Of the treaty with {cession.reinsurer}, {cession.recognised:.1%} counts in "
                f"the SCR and in the MCR's provisions. {cession.why_not_recognised}",
            )
