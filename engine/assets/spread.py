"""The spread stress on bonds, loans and securitisations (Art. 176, 178 and 180)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from . import credit
from .credit import ISSUER_KINDS, QUALITIES
from .positions import AssetClass, Positions
from .ratings import UNRATED
from .terms import SecuritisationType

Tables = Mapping[str, Any]  # the figure market.spread or market.securitisation of the rules

_BAND_YEARS = 5


def under_spread_risk(held: Positions, *, defaulted_apart: bool) -> Bools:
    """Returns the bonds and loans of Art. 176. From 2027 defaulted loans are apart from them."""
    apart = held.of(AssetClass.MORTGAGE, AssetClass.SECURITISATION)
    return held.dated & ~apart & ~(held.defaulted & defaulted_apart)


def spread_falls(debts: Positions, durations: Floats, tables: Tables) -> Floats:
    """Returns the share of its value that each debt loses, at these modified durations."""
    falls = spread_stress(debts["issuer_kind"], debts["credit_quality"], durations, tables)
    ratios = credit.solvency_ratios(debts)
    by_ratio = ~np.isnan(ratios)
    falls[by_ratio] = _by_solvency_ratio(ratios[by_ratio], durations[by_ratio], tables)
    # Art. 176(5): collateral halves the stress of an unrated debt, as far as it reaches.
    unrated = (debts["credit_quality"] == UNRATED) & (debts["issuer_kind"] == credit.CORPORATE)
    uncovered = 1 - debts["collateral"] / np.maximum(debts.market_value, 1e-9)
    secured = (falls + np.clip(uncovered, 0, falls)) / 2
    return np.where(unrated & ~np.isnan(uncovered), secured, falls)


def securitisation_falls(held: Positions, durations: Floats, tables: Tables) -> Floats:
    """Returns the share of its value that each securitisation loses."""
    falls, alone = np.zeros(len(held)), single_ratings(held, tables)
    steps = np.where(alone, UNRATED, held["credit_quality"])
    for kind, step in set(zip(held["securitisation_type"].tolist(), steps.tolist(), strict=True)):
        table = tables[SecuritisationType(kind).name.lower()]
        bands = table[QUALITIES[step]] if isinstance(table, Mapping) else [[0, table[step]]]
        these = (held["securitisation_type"] == kind) & (steps == step)
        falls[these] = _in_bands(bands, durations[these])
    return falls


def single_ratings(held: Positions, tables: Tables) -> Bools:
    """Returns the securitisations whose only rating counts as none (Art. 6)."""
    kinds = [SecuritisationType[name.upper()] for name in tables["need_two_ratings"]]
    securitised = held.of(AssetClass.SECURITISATION) & np.isin(held["securitisation_type"], kinds)
    return np.asarray(securitised & (held["ratings"] == 1))


def spread_stress(kinds: Ints, qualities: Ints, durations: Floats, tables: Tables) -> Floats:
    """Returns the share of value that is lost by the table of each kind of issuer and step."""
    stress = np.zeros(len(kinds))
    pairs = kinds * len(QUALITIES) + qualities
    for pair in np.flatnonzero(np.bincount(pairs)):
        kind, quality = divmod(int(pair), len(QUALITIES))
        if kind == credit.EEA_GOVERNMENT:
            continue
        if kind == credit.REGIONAL_GOVERNMENT:
            kind, quality = credit.OTHER_GOVERNMENT, tables["regional_government_step"]
        by_quality = tables["corporate"] | tables.get(ISSUER_KINDS[kind], {})
        these = pairs == pair
        stress[these] = _in_bands(by_quality[QUALITIES[quality]], durations[these])
    return stress


def _in_bands(table: Sequence[Sequence[float]], durations: Floats) -> Floats:
    """A band includes its upper end."""
    bands, years = np.array(table), np.maximum(durations, 1)
    band = np.minimum(np.ceil(years / _BAND_YEARS).astype(int), len(bands)) - 1
    percent = bands[band, 0] + bands[band, 1] * (years - _BAND_YEARS * band)
    return np.asarray(np.minimum(percent / 100, 1))


def _by_solvency_ratio(ratios: Floats, durations: Floats, tables: Tables) -> Floats:
    """Art. 180(4) interpolates between the stresses of two steps."""
    stress = np.zeros(len(ratios))
    points, steps = np.array(tables["solvency_ratio_steps"]).T
    for step, weights in zip(steps, np.eye(len(steps)), strict=True):
        table = tables["corporate"][QUALITIES[int(step)]]
        stress += np.interp(ratios, points, weights) * _in_bands(table, durations)
    return stress
