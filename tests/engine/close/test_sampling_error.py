"""A sample's errors in the company's figures, against Horvitz and Thompson's variance."""

import numpy as np
import pytest

from tests.engine.products.with_profit import funds
from tests.engine.solvency.closes import fund, with_term
from tests.folders import HEADER, flat_curve, value


def sampled(name):
    settings = "sample={design='bernoulli', estimator='pi', share=0.5, minimum=10}"
    return [f"portfolio.{name}.{each}" for each in ("method=sample", settings)]


def error_of(weighted, weights):
    # Directions with less than 0.2% of a figure's variance are left out.
    return pytest.approx(np.sqrt(((1 - 1 / weights) * weighted**2).sum()), rel=0.005)


def test_the_error_of_a_market_loss_is_that_of_each_policys_change(tmp_path):
    """Rates of 0 rise to 1% at every maturity."""
    rows = "".join(
        f"P{n},M,{25 + n},{5 + n % 20},{n},1,{50_000 + 999 * n},300\n" for n in range(40)
    )
    base, shocked = (
        value(with_term(tmp_path, policies=HEADER + rows, curve=flat_curve(r)), *sampled("term"))
        for r in (0, 0.01)
    )
    change = shocked.policies["best_estimate"] - base.policies["best_estimate"]
    found = base.results.errors["/solvency/stresses/interest_up/gross_loss"]
    assert found == error_of(change, base.policies["weight"])
    errors = base.results.errors
    assert errors["/mcr/cap"] == pytest.approx(0.45 * errors["/scr/total"])  # Art. 248
    assert errors["/solvency/operational/cap"] == pytest.approx(0.3 * errors["/scr/basic"])


def test_a_funds_error_is_split_between_guarantees_and_bonuses(tmp_path):
    portfolios = {"p": (funds.ENDOWMENTS, funds.policies(30, 1))}
    valued = value(fund(tmp_path, False, portfolios=portfolios), *sampled("p"))
    whole, bonuses, weights = (
        valued.policies[column] for column in ("best_estimate", "discretionary", "weight")
    )
    assert valued.results.errors["/funds/f/guaranteed"] == error_of(whole - bonuses, weights)
    assert valued.results.errors["/funds/f/discretionary"] == error_of(bonuses, weights)
