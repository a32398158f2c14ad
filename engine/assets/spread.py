"""The spread stress on bonds and loans (Art. 176 and 180)."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..rules.rules import Rules
from .credit import EEA_GOVERNMENT, ISSUER_KINDS, QUALITIES

_BAND_YEARS = 5


def spread_stress(kinds: Ints, qualities: Ints, durations: Floats, rules: Rules) -> Floats:
    """The share of its value that each position loses. A band includes its upper end."""
    tables, stress = rules.value("market", "spread"), np.zeros(len(kinds))
    for kind, quality in set(zip(kinds.tolist(), qualities.tolist(), strict=True)):
        if kind == EEA_GOVERNMENT:
            continue
        by_quality = tables["corporate"] | tables[ISSUER_KINDS[kind]]
        bands, these = (
            np.array(by_quality[QUALITIES[quality]]),
            (kinds == kind) & (qualities == quality),
        )
        years = np.maximum(durations[these], 1)
        band = np.minimum(np.ceil(years / _BAND_YEARS).astype(int), len(bands)) - 1
        stress[these] = (bands[band, 0] + bands[band, 1] * (years - _BAND_YEARS * band)) / 100
    return np.minimum(stress, 1)
