import math

import numpy as np
import pytest
from scipy.integrate import quad

from lidstone.engine.basis.life_risks import LifeRisk, shift_for
from lidstone.engine.basis.mortality import Makeham, MortalityTable
from lidstone.engine.basis.shift import BASE
from lidstone.engine.rules.rules import Rules

T = MortalityTable.by_age("T", 97, [0.1, 0.2, 0.5, 1.0])


@pytest.mark.parametrize(
    ("stress", "expected"), [(BASE, 2.98), (shift_for(LifeRisk.LONGEVITY, Rules("2016")), 3.15648)]
)
def test_the_last_age_pays_too_and_the_closing_rate_stays_1(stress, expected):
    survivors = np.cumprod(1 - stress.mortality(T.q(np.arange(97, 110))))
    assert 1 + survivors.sum() == pytest.approx(expected, rel=1e-14)


def test_no_index_wraps():
    assert np.isnan(T.q([96, 0, -1])).all()


@pytest.mark.parametrize(("bend", "slope"), [(None, None), (80.0, None), (80.0, 0.01)])
def test_makeham_rates_are_the_integral_of_the_intensity(bend, slope):
    a, b, g, f = 0.001, 0.000012, 0.044 * math.log(10), 6.0

    def intensity(age):
        if bend is None or age <= bend:
            return a + b * math.exp(g * (age - f))
        return intensity(bend) + (slope or g * b * math.exp(g * (bend - f))) * (age - bend)

    law = Makeham(alpha=a, beta=b, gamma=g, age_shift=f, linear_from=bend, slope=slope)
    ages = [0, 40, 79, 80, 100]
    expected = [1 - math.exp(-quad(intensity, age, age + 1)[0]) for age in ages]
    assert MortalityTable.from_law(law).q(ages) == pytest.approx(expected, rel=1e-10)
