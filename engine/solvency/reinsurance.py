"""Treaties: their recoverables (Art. 41 and 42), and their relief of the SCR."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Bools
from ..core.controls import Finding
from ..products.protocol import LineOfBusiness
from ..products.treaties import Cover, Treaty
from ..valuation.ceded import ceded_by
from ..valuation.close import Close
from ..valuation.health_catastrophe import health_exposure
from ..valuation.policy_table import losses_in
from ..valuation.portfolio_valuation import Ceded, PartKey, PortfolioValuation
from .default import reinsurer_probability
from .excess_of_loss import recoveries
from .health import PartLosses
from .records import Cession, PartOfProvisions, PortfolioResult
from .risk_mitigation import Recognition, treaty_recognition
from .underwriting import underwriting

EXCESS_OF_LOSS = "Excess of loss"


class _InFull(NamedTuple):
    """What a treaty takes of one part if it is recognised in full: in all, and by policy."""

    part: PartKey
    treaty: Cover
    cession: Cession
    policies: pd.DataFrame


def after_reinsurance(
    close: Close, valuations: Mapping[PartKey, PortfolioValuation]
) -> dict[PartKey, tuple[PortfolioValuation, list[Cession]]]:
    """Return each part with its retained losses and capital at risk, and with what it cedes.

    The best estimate stays gross, since the recoverables are an asset.
    """
    ceded: list[_InFull] = []
    for key, valuation in valuations.items():
        treaties = close.portfolios[key[0]].product.settings.treaties
        taken = zip(treaties, ceded_by(treaties, valuation), strict=True)
        for number, (treaty, own) in enumerate(taken, start=1):
            ceded.append(_InFull(key, treaty, _cession(close, treaty, number, own), own.policies))
    ceded += list(_excesses_of_loss(close, valuations, ceded))
    exposures = {
        name: _risk_exposure(close, valuations, [c for c in ceded if c.treaty.reinsurer == name])
        for name, reinsurer in (close.settings.reinsurer or {}).items()
        if reinsurer.collateral
    }
    return {
        key: _retained(
            valuation,
            [
                (each, recognition_in(close, each.treaty, exposures.get(each.treaty.reinsurer)))
                for each in ceded
                if each.part == key
            ],
        )
        for key, valuation in valuations.items()
    }


def recognition_in(close: Close, treaty: Cover, exposure: float | None = None) -> Recognition:
    """Return how far the treaty relieves the SCR. Without an exposure, no collateral counts."""
    assert close.settings.reinsurer is not None
    reinsurer = close.settings.reinsurer[treaty.reinsurer]
    return treaty_recognition(
        treaty, reinsurer, exposure, close.settings.valuation_date, close.rules
    )


def added_up(cessions: Sequence[Cession]) -> Cession | None:
    """Return several cessions as one, or None if there are none. The least recognised stands."""
    if len(cessions) <= 1:
        return cessions[0] if cessions else None
    risks = dict.fromkeys(risk for each in cessions for risk in each.losses)
    by_year = zip_longest(*(each.by_year for each in cessions), fillvalue=0.0)
    words = {
        key: ", ".join(dict.fromkeys(getattr(each, key) for each in cessions))
        for key in ("reinsurer", "kind", "name")
    }
    return min(cessions, key=lambda each: each.recognised).model_copy(
        update={
            **words,
            "share": sum({each.name: each.share for each in cessions}.values()),
            "recoverables": sum(each.recoverables for each in cessions),
            "default_adjustment": sum(each.default_adjustment for each in cessions),
            "losses": {risk: sum(c.losses.get(risk, 0.0) for c in cessions) for risk in risks},
            "by_year": [sum(year) for year in by_year],
        }
    )


def by_treaty(cessions: Sequence[Cession]) -> list[Cession]:
    """Return the cessions of a portfolio's parts, added up for each treaty."""
    keys = dict.fromkeys((each.kind, each.name) for each in cessions)
    sums = (added_up([each for each in cessions if (each.kind, each.name) == key]) for key in keys)
    return [each for each in sums if each]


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
        recoverables = total("recoverables")
        share_of_default = total("claims") / (policies["claims"].sum() or 1.0)
    return PartOfProvisions(
        best_estimate=best_estimate,
        recoverables=recoverables,
        default_adjustment=share_of_default * cession.default_adjustment,
    )


def _cession(close: Close, treaty: Treaty, number: int, ceded: Ceded) -> Cession:
    assert close.settings.reinsurer is not None
    flows = ceded.cash_flows
    amounts, values = (
        np.bincount(flows["month"] // 12, flows[column]) for column in ("amount", "present_value")
    )
    # A default loses a share of what is then still to come, if that is owed to the company.
    probability = reinsurer_probability(close.settings.reinsurer[treaty.reinsurer], close.rules)
    owed = values[::-1].cumsum()[::-1] > 0
    fails = probability * (1 - probability) ** np.arange(len(values)) * owed
    lost = close.rules.value("provisions", "recoverables") * fails.cumsum()
    return Cession(
        reinsurer=treaty.reinsurer,
        kind=treaty.kind,
        name=str(number),
        share=ceded.share,
        recoverables=values.sum(),
        default_adjustment=0.0 - lost @ values,
        losses=losses_in(ceded.policies),
        by_year=(amounts * (1 - lost)).tolist(),
    )


def _as_part(
    close: Close, key: PartKey, valuation: PortfolioValuation, losses: Mapping[str, float]
) -> PartLosses:
    if key[1] is not LineOfBusiness.HEALTH:
        return PartLosses(losses, losses)
    settings = close.portfolios[key[0]].product.settings
    return PartLosses(losses, losses, health_exposure(settings, valuation.policies, close.rules))


def _excesses_of_loss(
    close: Close, valuations: Mapping[PartKey, PortfolioValuation], before: Sequence[_InFull]
) -> Iterator[_InFull]:
    """Each cover meets the same losses, so that several of them are layers."""
    if not (covers := close.settings.excess_of_loss):
        return
    gross = {key: losses_in(each.policies) for key, each in valuations.items()}
    kept = {
        key: {
            r: x - sum(c.cession.losses[r] for c in before if c.part == key) for r, x in own.items()
        }
        for key, own in gross.items()
    }
    parts = {key: _as_part(close, key, valuations[key], kept[key]) for key in kept}
    for name, cover in covers.items():
        for key, paid in recoveries(cover, parts).items():
            table = valuations[key].policies
            by_policy = {
                f"loss_{r}": table[f"loss_{r}"] * x / gross[key][r] for r, x in paid.items() if x
            }
            cession = Cession(
                reinsurer=cover.reinsurer,
                kind=EXCESS_OF_LOSS,
                name=name,
                share=0,
                recoverables=0,
                default_adjustment=0,
                losses=paid,
                by_year=[],
            )
            yield _InFull(key, cover, cession, pd.DataFrame(by_policy))


def _risk_exposure(
    close: Close, valuations: Mapping[PartKey, PortfolioValuation], ceded: Sequence[_InFull]
) -> float:
    """Return what one reinsurer owes today, plus the modules of the losses that it takes."""
    parts = [
        _as_part(close, key, valuation, taken.losses)
        for key, valuation in valuations.items()
        if (taken := added_up([each.cession for each in ceded if each.part == key]))
    ]
    owed = max(sum(each.cession.adjusted for each in ceded), 0.0)
    return owed + sum(underwriting(parts, close.rules)[0].totals.values())


def _retained(
    valuation: PortfolioValuation, ceded: Sequence[tuple[_InFull, Recognition]]
) -> tuple[PortfolioValuation, list[Cession]]:
    if not ceded:
        return valuation, []
    table, cessions = valuation.policies.assign(recoverables=0.0), []
    for (_, _, cession, policies), recognition in ceded:
        for column, amounts in policies.items():
            if column == "best_estimate":
                table["recoverables"] += amounts
            elif column == "capital_at_risk":
                # Art. 251(2) sets conditions for the MCR's provisions, but none for this.
                table[column] -= amounts
            else:
                table[column] -= recognition.share * amounts
        recognised = {
            "recognised": recognition.share,
            "why_not_recognised": recognition.why_not,
            "losses": {risk: recognition.share * loss for risk, loss in cession.losses.items()},
        }
        cessions.append(cession.model_copy(update=recognised))
    return replace(valuation, policies=table), cessions


def reinsurance_findings(portfolios: Mapping[str, PortfolioResult]) -> Iterator[Finding]:
    """Yield a finding for each treaty that gives less than its whole relief, or a doubtful one."""
    for name, portfolio in portfolios.items():
        for cession in portfolio.treaties:
            if cession.recognised < 1:
                yield Finding(
                    subject=f"{name}: reinsurance is not fully recognised",
                    text=f"Of the treaty with {cession.reinsurer}, {cession.recognised:.1%} counts "
                    f"in the SCR and in the MCR's provisions. {cession.why_not_recognised}",
                )
            if cession.kind != EXCESS_OF_LOSS and not (cession.share or cession.recoverables):
                yield Finding(
                    subject=f"{name}: a treaty takes nothing",
                    text=f"Treaty {cession.name}, with {cession.reinsurer}, has no share of any "
                    "claim. Its retention may be in another unit than the sums at risk.",
                )
