"""The conditions of Art. 209 to 214 and 251(2), on a block whose figures are worked out by hand.

The block is worth 1,000,000 and runs for one year. It loses 100,000 in the mortality stress and
50,000 if rates fall, and cedes 40%. The valuation date is 30 June 2026.
"""

from datetime import date

import pytest

from lidstone.engine.rules.rules import Rules
from lidstone.engine.solvency.default import reinsurance_loss
from lidstone.engine.valuation.capital_settings import ReinsurerSettings
from tests.engine.products import savers
from tests.engine.solvency.closes import exactly, supplied, with_capital
from tests.engine.solvency.test_templates import cells
from tests.folders import failed, faults, value

UNRATED = {"credit_quality": "unrated"}
IN_BREACH = UNRATED | {"solvency_ratio": 0.95}
# 400,000 less half of 4.2% of it, and the 40,000 that the reinsurer pays in the stress.
EXPOSURE = 391_600 + 40_000


def ceding(folder, reinsurer, **terms):
    treaty = {"reinsurer": "re", "share": 0.4} | terms
    stresses = {"mortality": 1.1e6, "interest_down": 1.05e6}
    section, rows = supplied(stresses, years=1, reinsurance=treaty, capital_at_risk=5e6)
    return with_capital(folder, section, f"reinsurer.re = {savers.toml(reinsurer)}\n", x=rows)


@pytest.mark.parametrize(
    ("reinsurer", "probability", "recognised"),
    [
        ({"credit_quality": 3}, 0.0024, 1),
        ({"credit_quality": 4}, 0.012, 0),
        ({"credit_quality": 4, "solvency_ratio": 1.0}, 0.012, 1),
        ({"credit_quality": 2, "solvency_ratio": 0.99}, 0.0005, 0),
        (UNRATED, 0.042, 0),
        (UNRATED | {"solvency_ratio": 1.5}, 0.001, 1),
        (UNRATED | {"solvency_ratio": 0.2}, 0.042, 0),
        (UNRATED | {"solvency_ratio": 0.2, "scr_breached_on": date(2026, 6, 1)}, 0.042, 0),
        (IN_BREACH, 0.012, 0),
        (IN_BREACH | {"scr_breached_on": date(2025, 12, 30)}, 0.012, 0.95),
        (IN_BREACH | {"scr_breached_on": date(2025, 12, 29)}, 0.012, 0),
        (IN_BREACH | {"scr_breached_on": date(2026, 6, 1), "meets_mcr": False}, 0.042, 0),
        (UNRATED | {"solvency_ratio": 2.0, "equivalent_regime": True}, 0.005, 1),
        (IN_BREACH | {"equivalent_regime": True}, 0.042, 0),
        (UNRATED | {"collateral": EXPOSURE / 4}, 0.042, 0.25),
        (UNRATED | {"collateral": 2 * EXPOSURE}, 0.042, 1),
    ],
)
def test_a_treaty_gives_relief_as_far_as_it_is_recognised(
    tmp_path, reinsurer, probability, recognised
):
    results = value(ceding(tmp_path, reinsurer)).results
    recoverables = 400_000 * (1 - 0.5 * probability)
    assert results.solvency.balance_sheet.assets["recoverables"] == exactly(recoverables)
    assert results.scr.life.mortality == exactly(100_000 - recognised * 40_000)
    assert results.scr.market.interest_down == exactly(50_000 - recognised * 20_000)
    assert results.solvency.default.exposures[0].mitigation == exactly(recognised * 40_000)
    assert results.mcr.volumes["other"] == exactly(1e6 - recognised * recoverables)
    assert results.mcr.volumes["capital_at_risk"] == exactly(0.6 * 5e6)
    said = [each for each in results.findings if "not fully recognised" in each.subject]
    assert (len(said), failed(results)) == (int(recognised < 1), [])


def test_no_collateral_makes_up_for_a_treaty_that_transfers_no_risk(tmp_path):
    folder = ceding(tmp_path, {"credit_quality": 0, "collateral": 1e7}, effective_transfer=False)
    assert value(folder).results.scr.life.mortality == exactly(100_000)


def test_a_reinsurers_collateral_must_cover_all_its_treaties(tmp_path):
    treaty = {"reinsurer": "re", "share": 0.4}
    one, x = supplied({"mortality": 1.1e6}, "x", 1, reinsurance=treaty)
    other, y = supplied({"mortality": 1.1e6}, "y", 1, reinsurance=treaty)
    reinsurer = f"reinsurer.re = {savers.toml(UNRATED | {'collateral': EXPOSURE})}\n"
    results = value(with_capital(tmp_path, one, other, reinsurer, x=x, y=y)).results
    assert results.scr.life.mortality == exactly(200_000 - 0.5 * 80_000)


@pytest.mark.parametrize(("rules", "factor"), [("2016", 0.18), ("2027", 0.9)])
def test_the_collateral_of_a_mostly_pledged_reinsurer_has_its_own_factor(rules, factor):
    reinsurer = ReinsurerSettings(credit_quality="2", collateral=300, mostly_pledged=True)
    assert reinsurance_loss(reinsurer, 1000, 0, Rules(rules)) == exactly(900 - factor * 300)


@pytest.mark.parametrize(
    ("reinsurer", "cause"),
    [
        (UNRATED | {"scr_breached_on": date(2026, 6, 1)}, "applies only to a solvency_ratio below"),
        (IN_BREACH | {"scr_breached_on": date(2026, 7, 1)}, "lies after the valuation date"),
    ],
)
def test_a_breach_that_cannot_be_is_refused(tmp_path, reinsurer, cause):
    (fault,) = faults(ceding(tmp_path, reinsurer))
    assert "reinsurer.re.scr_breached_on" in fault
    assert cause in fault


@pytest.mark.parametrize(
    ("template", "row", "loss"), [("S.26.03", "R0100", 60_000), ("S.26.01", "R0110", 30_000)]
)
def test_the_templates_net_recoverables_from_the_liabilities(tmp_path, template, row, loss):
    found = cells(value(ceding(tmp_path, {"credit_quality": 3})).results, template)
    net = 1e6 - 400_000 * (1 - 0.5 * 0.0024)
    shown = [found[row, column] for column in ("C0020", "C0030", "C0040", "C0050", "C0070")]
    assert shown == exactly([0, net, 0, net + loss, net + loss])
