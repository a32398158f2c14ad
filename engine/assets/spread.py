"""The spread stress on bonds and loans (Art. 176 and 180)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from . import credit
from .credit import ISSUER_KINDS, QUALITIES
from .positions import Positions

Tables = Mapping[str, Any]  # the figure market.spread of the rules

_BAND_YEARS = 5


def spread_falls(debts: Positions, durations: Floats, tables: Tables) -> Floats:
    """Returns the share of its value that each debt loses, at these modified durations."""
    falls = spread_stress(debts["issuer_kind"], debts["credit_quality"], durations, tables)
    ratios = credit.solvency_ratios(debts)
    by_ratio = ~np.isnan(ratios)
    falls[by_ratio] = _by_solvency_ratio(ratios[by_ratio], durations[by_ratio], tables)
    return falls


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
