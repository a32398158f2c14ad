"""Market risk concentrations (Art. 182 to 187)."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.controls import Record
from ..rules.rules import Rules
from . import credit
from .positions import ASSET_ID, AssetClass, Positions
from .ratings import UNRATED
from .spread import under_spread_risk

# Each of these is a name of its own, apart from the issuer's other positions.
_KINDS = ("", " (property)", " (covered bonds)", " (government)", " (region)")
_BESIDES_DEBTS = (
    AssetClass.EQUITY,
    AssetClass.PROPERTY,
    AssetClass.EXTERNAL,
    AssetClass.SECURITISATION,
    AssetClass.INVESTMENT_FUND,
)


class Excess(Record):
    """A name above its threshold. `net_charge` is after the response of the funds that hold it."""

    name: str
    exposure: float
    threshold: float
    factor: float
    charge: float
    net_charge: float | None = None


@dataclass(frozen=True, eq=False)
class Concentration:
    """`losses[name][asset id]` shares each name's charge among its positions, by their value."""

    assets: float
    excesses: list[Excess]
    losses: dict[str, dict[str, float]]


def concentration(assets: Positions, rules: Rules) -> Concentration:
    figures, defaulted = (
        rules.value("market", "concentration"),
        rules.value("default", "defaulted_loans"),
    )
    in_scope = under_spread_risk(assets, defaulted_apart=bool(defaulted)) | assets.of(
        *_BESIDES_DEBTS
    )
    other = np.maximum(assets.market_value[assets.of(AssetClass.OTHER)], 0)  # of no one name
    total = float(assets.market_value[in_scope].sum() + other.sum())
    exempt = assets["issuer_kind"] == credit.EEA_GOVERNMENT
    held = assets.take(in_scope & ~exempt & (assets.market_value > 0))

    covered = (held["issuer_kind"] == credit.COVERED) & held.dated
    covered &= held["credit_quality"] <= figures["covered"]["worst_step"]
    governments = (held["issuer_kind"] == kind for kind in credit.GOVERNMENTS[1:])
    kinds = np.select([held.of(AssetClass.PROPERTY), covered, *governments], range(1, len(_KINDS)))
    issuers = np.where(held["issuer"] == "", held[ASSET_ID], held["issuer"])
    keys = credit.single_names(issuers) * len(_KINDS) + kinds
    _, first, name_of = np.unique(keys, return_index=True, return_inverse=True)

    exposures = np.bincount(name_of, held.market_value)
    mean_steps = np.bincount(name_of, held.market_value * _steps(held, rules)) / exposures
    by_step, building = (figures["threshold"], figures["factor"]), figures["property"]
    terms = [  # the threshold and the factor, in the order of the kinds
        by_step,
        (building["threshold"], building["factor"]),
        (figures["covered"]["threshold"], by_step[1]),
        (by_step[0], figures["other_government_factor"]),
        (by_step[0], figures["regional_government_factor"]),
    ]
    table = np.array([[np.broadcast_to(each, UNRATED) for each in pair] for pair in terms])
    shares, factors = table[kinds[first], :, np.ceil(mean_steps.round(9)).astype(int)].T
    charges = factors * (exposures - shares * total)

    excesses, losses = [], {}
    for i in sorted(np.flatnonzero(charges > 0), key=lambda each: first[each]):
        name, rows = issuers[first[i]] + _KINDS[kinds[first[i]]], name_of == i
        excesses.append(
            Excess(
                name=name,
                exposure=exposures[i],
                threshold=shares[i] * total,
                factor=factors[i],
                charge=charges[i],
            )
        )
        lost = charges[i] * held.market_value[rows] / exposures[i]
        losses[name] = dict(zip(held[ASSET_ID][rows].tolist(), lost.tolist(), strict=True))
    return Concentration(total, sorted(excesses, key=lambda e: -e.charge), losses)


def _steps(held: Positions, rules: Rules) -> Floats:
    """Returns the step with which each position enters its name's mean (Art. 182(5) to (11))."""
    figures, governments = (rules.value("market", f) for f in ("concentration", "government_steps"))
    rated, kinds = held["credit_quality"] < UNRATED, held["issuer_kind"]
    steps = np.where(rated, held["credit_quality"], figures["unrated_step"])
    other = rated & (kinds == credit.OTHER_GOVERNMENT)
    steps[other] = np.array(governments["other"])[steps[other]]
    if "regional" in governments:
        steps[kinds == credit.REGIONAL_GOVERNMENT] = governments["regional"]
    ratios, (points, their_steps) = (
        credit.solvency_ratios(held),
        np.array(figures["solvency_ratio_steps"]).T,
    )
    return np.where(np.isnan(ratios), steps, np.interp(ratios, points, their_steps))
