"""Market risk concentrations (Art. 182 to 187)."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.controls import Record
from ..rules.rules import Rules
from . import credit
from .positions import ASSET_ID, AssetClass, Positions
from .ratings import UNRATED

_IN_SCOPE = (AssetClass.BOND, AssetClass.EQUITY, AssetClass.PROPERTY, AssetClass.EXTERNAL)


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
    figures, held = rules.value("market", "concentration"), assets.take(assets.of(*_IN_SCOPE))
    other = np.maximum(assets.market_value[assets.of(AssetClass.OTHER)], 0)  # of no one name
    total, names = float(held.market_value.sum() + other.sum()), dict[tuple[str, str], list[int]]()
    covered = (held["issuer_kind"] == credit.COVERED) & held.dated
    covered &= held["credit_quality"] <= figures["covered"]["worst_step"]
    kinds = np.select(
        [
            held.of(AssetClass.PROPERTY),
            covered,
            held["issuer_kind"] == credit.OTHER_GOVERNMENT,
            held["issuer_kind"] == credit.REGIONAL_GOVERNMENT,
        ],
        ["property", "covered bonds", "government", "region"],
        "",
    )
    for i in np.flatnonzero(
        (held["issuer_kind"] != credit.EEA_GOVERNMENT) & (held.market_value > 0)
    ):
        name = credit.single_name(held["issuer"][i] or held[ASSET_ID][i])
        names.setdefault((name, kinds[i]), []).append(int(i))

    steps = _steps(held, rules)
    excesses, losses = [], {}
    for (_, kind), rows in names.items():
        values: Floats = held.market_value[rows]
        if kind == "property":
            share, factor = figures["property"]["threshold"], figures["property"]["factor"]
        else:
            step = math.ceil(round(np.average(steps[rows], weights=values), 9))
            share = (
                figures["covered"]["threshold"]
                if kind == "covered bonds"
                else figures["threshold"][step]
            )
            factor = figures["other_government_factor" if kind == "government" else "factor"][step]
            if kind == "region":
                factor = figures["regional_government_factor"]
        exposure, threshold = values.sum(), share * total
        if (charge := factor * (exposure - threshold)) > 0:
            name = (held["issuer"][rows[0]] or held[ASSET_ID][rows[0]]) + f" ({kind})" * bool(kind)
            excesses.append(
                Excess(
                    name=name, exposure=exposure, threshold=threshold, factor=factor, charge=charge
                )
            )
            losses[name] = dict(
                zip(held[ASSET_ID][rows].tolist(), charge * values / exposure, strict=True)
            )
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
