"""When a derivative gives relief, and what is lost if its counterparty fails."""

from math import hypot, sqrt

import pytest

from tests.engine.assets.books import asset, closed, exactly, share, subjects, supplied, write
from tests.folders import faults


@pytest.mark.parametrize(
    ("terms", "relief", "finding"),
    [
        ({"credit_quality": 3}, 300, None),
        ({"credit_quality": 4}, 0, "weak counterparty"),
        ({"credit_quality": "unrated", "collateral": 80}, 300 * 80 / 320, "weak counterparty"),
        ({"credit_quality": 5, "collateral": 1000}, 300, "weak counterparty"),
        ({"maturity_years": 0.25}, 75, "end within a year"),
        ({"maturity_years": 0.25, "hedge": "rolled"}, 300, None),
        ({"hedge": "not_qualifying"}, 0, None),
        ({"hedge": "not_qualifying", "value_equity": -30}, -50, None),
    ],
)
def test_a_put_gives_relief_only_as_far_as_it_qualifies(tmp_path, terms, relief, finding):
    results = closed(tmp_path, [share(1000), supplied(20, value_equity=320) | terms])
    assert results.scr.market.equity == exactly(390 - relief)
    told = [subject for subject in subjects(results) if subject.startswith("hedges")]
    assert [finding in subject for subject in told] == ([True] if finding else [])


def mitigating(worth, amount, **terms):
    """Of a building of 1000, whose charges of 250 and of 108 on its name are independent."""
    gain = 250 - sqrt((hypot(250, 108) - amount) ** 2 - 108**2)
    return supplied(worth, value_property=worth + gain, **terms)


@pytest.mark.parametrize(
    ("terms", "loss", "probability"),
    [
        ({"margining": "cleared"}, 4.5, 0.00002),
        ({"margining": "cleared_omnibus"}, 4.0, 0.0001),
        ({"margining": "bilateral"}, 22.5, 0.0005),
        ({}, 36, 0.0005),
        ({"margining": "bilateral", "collateral_factor": 1}, 22, 0.0005),
    ],
)
def test_the_loss_on_a_derivative_of_10_that_mitigates_40(tmp_path, terms, loss, probability):
    results = closed(
        tmp_path, [asset("property", 1000), mitigating(10, 40, collateral=10, **terms)]
    )
    (exposure,) = results.solvency.default.exposures
    assert (exposure.loss_given_default, exposure.probability) == exactly((loss, probability))
    assert results.scr.default == exactly(3 * loss * sqrt(probability * (1 - probability)))


@pytest.mark.parametrize(("name", "loss"), [("", 0.9 * 100), ("ISDA", 0.9 * 30)])
def test_only_a_netting_agreement_lets_one_derivative_offset_another(tmp_path, name, loss):
    pair = [supplied(worth, netting_set=name) for worth in (100, -70)]
    exposures = closed(tmp_path, pair).solvency.default.exposures
    assert sum(each.loss_given_default for each in exposures) == exactly(loss)


def test_an_unrated_bank_fails_with_half_a_percent(tmp_path):
    results = closed(tmp_path, [supplied(100, "unrated", issuer_kind="bank")])
    assert results.solvency.default.exposures[0].probability == 0.005


def test_a_netting_set_has_one_kind_of_margining(tmp_path):
    pair = [supplied(1, netting_set="N", margining=each) for each in ("cleared", "none")]
    assert "row 3" in faults(write(tmp_path, pair))[0]
