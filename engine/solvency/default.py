"""Counterparty default risk (Art. 189 to 202)."""

from collections.abc import Iterable

import numpy as np

from ..assets.credit import QUALITIES, single_name
from ..assets.ratings import UNRATED
from ..core.arrays import Floats
from ..core.controls import Record
from ..rules.rules import Rules, correlated_pair
from ..valuation.capital_settings import ReinsurerSettings


class Exposure(Record):
    """Of type 1. `mitigation` is how much higher a module would be without it."""

    name: str
    kind: str
    value: float
    mitigation: float = 0.0
    loss_given_default: float
    probability: float


class DefaultModule(Record):
    exposures: list[Exposure]
    deviation: float
    type_1: float
    receivables: float
    overdue: float
    other_receivables: float = 0.0
    mortgages: float = 0.0  # their loss given default, as of the next
    defaulted_loans: float = 0.0
    type_2: float
    total: float
    net_type_1: float | None = None
    net_type_2: float | None = None


def default_probability(quality: int, rules: Rules, *, bank: bool = False) -> float:
    table = rules.value("default", "probability")
    if quality == UNRATED:
        return float(table["unrated_bank" if bank else "unrated"])
    return float(table["by_step"][quality])


def reinsurer_probability(reinsurer: ReinsurerSettings, rules: Rules) -> float:
    """Return the reinsurer's yearly probability of default (Art. 199)."""
    table, ratio = rules.value("default", "probability"), reinsurer.solvency_ratio
    if not reinsurer.meets_mcr:
        return float(table["below_mcr"])
    if ratio is None or reinsurer.credit_quality != "unrated":
        return default_probability(QUALITIES.index(reinsurer.credit_quality), rules)
    if reinsurer.equivalent_regime:
        return float(table["equivalent_regime" if ratio >= 1 else "unrated"])
    return float(np.interp(ratio, table["solvency_ratios"], table["by_solvency_ratio"]))


def reinsurance_loss(
    reinsurer: ReinsurerSettings, recoverables: float, mitigation: float, rules: Rules
) -> float:
    """Return the loss given default on a reinsurer, as an amount (Art. 192(2))."""
    shares, factor = rules.value("default", "loss"), reinsurer.collateral_factor
    lost = shares["pledged" if reinsurer.mostly_pledged else "reinsurance"]
    if factor is None:
        factors = rules.value("default", "reinsurance_collateral")
        factor = factors["pledged" if reinsurer.mostly_pledged else "usual"]
    secured = factor * reinsurer.collateral
    return float(max(lost * (recoverables + shares["mitigation"] * mitigation) - secured, 0))


def _variance_by_name(exposures: Iterable[Exposure]) -> tuple[list[str], Floats, Floats]:
    """Return the names, their losses given default, and their parts of the loss's variance.

    One name's exposures fail together.
    """
    names: dict[str, list[Exposure]] = {}
    for each in exposures:
        if each.loss_given_default > 0:
            names.setdefault(single_name(each.name), []).append(each)
    loss = np.array([sum(e.loss_given_default for e in own) for own in names.values()])
    p = (
        np.array([sum(e.loss_given_default * e.probability for e in own) for own in names.values()])
        / loss
    )
    weighted = p * (1 - p) * loss
    between = (1 / (1.25 * np.add.outer(p, p) - np.outer(p, p))) @ weighted
    return list(names), loss, weighted * (between + 1.5 * loss / (2.5 - p))


def shares_lost(module: DefaultModule) -> dict[str, float]:
    """Return the share of each name's loss given default that the type 1 charge stands for.

    The names share the charge by their parts of the variance.
    """
    names, loss, variance = _variance_by_name(module.exposures)
    shares = np.minimum(module.type_1 * variance / variance.sum() / loss, 1)
    return dict(zip(names, shares.tolist(), strict=True))


def type_1_charge(exposures: Iterable[Exposure], rules: Rules) -> tuple[float, float]:
    """Return the charge, and the standard deviation of the loss."""
    _, loss, variance = _variance_by_name(exposures)
    deviation = float(np.sqrt(variance.sum()))
    for share, multiple in rules.value("default", "type_1"):
        if deviation <= share * loss.sum():
            return multiple * deviation, deviation
    return float(loss.sum()), deviation


def default_module(
    exposures: list[Exposure],
    receivables: float,
    overdue: float,
    rules: Rules,
    other: float = 0.0,
    mortgages: float = 0.0,
    defaulted: float = 0.0,
) -> DefaultModule:
    (first, deviation), shares = type_1_charge(exposures, rules), rules.value("default", "type_2")
    second = (
        shares["overdue"] * overdue
        + shares["other"] * (receivables + other + mortgages)
        + defaulted
    )
    return DefaultModule(
        exposures=exposures,
        deviation=deviation,
        type_1=first,
        receivables=receivables,
        overdue=overdue,
        other_receivables=other,
        mortgages=mortgages,
        defaulted_loans=defaulted,
        type_2=second,
        total=correlated_pair(first, second, rules.value("default", "correlation")),
    )
