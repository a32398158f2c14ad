"""Counterparty default risk (Art. 189 to 202)."""

from collections.abc import Iterable

import numpy as np

from ..assets.credit import QUALITIES, single_name
from ..assets.ratings import UNRATED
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
    type_2: float
    total: float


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


def type_1_charge(exposures: Iterable[Exposure], rules: Rules) -> tuple[float, float]:
    """The charge, and the standard deviation of the loss. One name's exposures fail together."""
    names: dict[str, list[Exposure]] = {}
    for each in exposures:
        if each.loss_given_default > 0:
            names.setdefault(single_name(each.name), []).append(each)
    if not names:
        return 0.0, 0.0
    loss = np.array([sum(e.loss_given_default for e in own) for own in names.values()])
    p = (
        np.array([sum(e.loss_given_default * e.probability for e in own) for own in names.values()])
        / loss
    )
    weighted = p * (1 - p) * loss
    between = weighted @ (1 / (1.25 * np.add.outer(p, p) - np.outer(p, p))) @ weighted
    deviation = float(np.sqrt(between + (1.5 * weighted * loss / (2.5 - p)).sum()))
    for share, multiple in rules.value("default", "type_1"):
        if deviation <= share * loss.sum():
            return multiple * deviation, deviation
    return float(loss.sum()), deviation


def default_module(
    exposures: list[Exposure], receivables: float, overdue: float, rules: Rules, other: float = 0.0
) -> DefaultModule:
    (first, deviation), shares = type_1_charge(exposures, rules), rules.value("default", "type_2")
    second = shares["overdue"] * overdue + shares["other"] * (receivables + other)
    return DefaultModule(
        exposures=exposures,
        deviation=deviation,
        type_1=first,
        receivables=receivables,
        overdue=overdue,
        other_receivables=other,
        type_2=second,
        total=correlated_pair(first, second, rules.value("default", "correlation")),
    )


def insurance_type_2(module: DefaultModule, rules: Rules) -> float:
    """Return the type 2 charge on the receivables that go with the contracts (Art. 38(1)(i))."""
    return default_module([], module.receivables, module.overdue, rules).type_2
