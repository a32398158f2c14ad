"""Cells that no control ties to another, against amounts worked out by hand."""

import pytest

from tests.engine.solvency.closes import CASH, exactly, fund, supplied, with_capital
from tests.folders import value


def cells(results, code):
    own = (each for each in results.templates if each.code.startswith(code))
    return {(r.code, c): v for each in own for r in each.rows for c, v in r.cells.items()}


def test_each_kind_of_asset_has_its_row(tmp_path):
    def held(kind, worth, **more):
        return CASH | {"asset_id": f"A{worth}", "class": kind, "market_value": worth} | more

    def bond(worth, kind):
        return held("bond", worth, nominal=worth, coupon=0, maturity_years=2, issuer_kind=kind)

    assets = [
        *(bond(100, "eea_government"), bond(200, "other_government")),
        *(bond(400, "corporate"), bond(800, "covered")),
        held("equity", 1600, equity_type="long_term_type_1"),
        held("equity", 3200, equity_type="strategic_type_2"),
        held("property", 6400),
    ]
    section, rows = supplied({})
    found = cells(value(with_capital(tmp_path, section, assets=assets, x=rows)).results, "S.02")
    expected = {"R0140": 300, "R0150": 1200, "R0100": 1600, "R0090": 3200, "R0080": 6400}
    assert {row: found[row, "C0010"] for row in expected} == expected


@pytest.mark.parametrize(("options", "column"), [(False, "C0070"), (True, "C0080")])
def test_provisions_by_options_and_recoverables_before_and_after_default(tmp_path, options, column):
    treaty = {"reinsurer": "re", "share": 0.4}
    section, rows = supplied({}, years=1, has_options_or_guarantees=options, reinsurance=treaty)
    folder = with_capital(tmp_path, section, "reinsurer.re.credit_quality = 4\n", x=rows)
    found = cells(value(folder).results, "S.12")
    after = 400_000 * (1 - 0.5 * 0.012)
    expected = {"R0030": 1e6, "R0040": 4e5, "R0050": 4e5, "R0080": after, "R0090": 1e6 - after}
    assert {row: found[row, column] for row in expected} == exactly(expected)


def test_a_supplied_value_is_shown_as_level_payments_in_arrears(tmp_path):
    section, rows = supplied({}, years=35)
    found = cells(value(with_capital(tmp_path, section, x=rows)).results, "S.13")
    payment = 1e6 * 0.03 / (1 - 1.03**-35)
    shown = [found[row, "C0091"] for row in ("R0010", "R0300", "R0310", "R0320")]
    assert shown == exactly([payment, payment, 5 * payment, 0])


def test_the_tax_relief_is_shown_by_its_source(tmp_path):
    """The excess before tax is 4,000, and operational risk 4,500."""
    due = CASH | {"asset_id": "R", "class": "receivable", "market_value": 4000}
    section, rows = supplied({})
    folder = with_capital(
        tmp_path, section, assets=[due | {"issuer": "", "credit_quality": ""}], x=rows
    )
    results = value(folder, "capital.tax={rate=0.25, net_assets=3800, future_profits=120}").results
    found = cells(results, "S.25")
    shown = [found[row, "C0130"] for row in ("R0640", "R0650", "R0660", "R0690")]
    assert shown == exactly([-80, -50, -30, -0.25 * (results.scr.basic + 4500)])


def test_a_surplus_fund_leaves_the_guaranteed_amounts_alone(tmp_path):
    inside, outside = (value(fund(tmp_path / str(own), own)).results for own in (False, True))
    before, after = (cells(each, "S.13") for each in (inside, outside))
    left = 1 - 15_000 / inside.funds["f"].discretionary
    expected = {at: v * (left if at[1] == "C0015" else 1) for at, v in before.items()}
    assert after == exactly(expected)
    for results in (inside, outside):
        assert cells(results, "S.28")["R0210", "C0050"] == exactly(inside.funds["f"].guaranteed)
