"""Cells that no control ties to another, against amounts worked out by hand."""

import pandas as pd
import pytest

from tests.engine.products import savers
from tests.engine.solvency.closes import (
    CAPITAL,
    CASH,
    exactly,
    fund,
    supplied,
    table,
    with_capital,
    with_term,
)
from tests.folders import failed, value, write_plain_example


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
    due = CASH | {"asset_id": "R", "class": "other_receivable", "market_value": 4000}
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


def test_each_unit_linked_policy_goes_under_its_own_options(tmp_path):
    """Without fees or costs, each policy is worth its fund."""
    policy = {"sex": "F", "age_at_entry": 40, "count": 1, "premium": 0, "term_years": 8}
    policy |= {"duration_months": 36, "payout_years": 1, "equity_share": 0.5}
    policy |= {"may_surrender": "no", "may_transfer": "no"}
    policies = [
        policy | {"policy_id": "has a right", "fund_value": 100, "may_surrender": "yes"},
        policy | {"policy_id": "has none", "fund_value": 20},
        policy | {"policy_id": "nobody uses it", "fund_value": 3, "may_transfer": "yes"},
    ]
    held = {"equity_type": "type_1", "issuer_kind": "corporate", "credit_quality": 3}
    settings = {"product": "unit_linked", "premium_type": "single", "contract_boundary": 0}
    settings |= {"bond_fund_years": 6, "surrender": 0.1, "paid_up": 0.1, "look_through": held}
    settings |= {"fees": {}, "expenses": {"maintenance": 0}}
    sections = {"capital": CAPITAL, "assets": {"file": "assets.csv"}, "scenarios": None}
    tables = {"assets": table(CASH)}
    folder = savers.write(tmp_path, {"p": (settings, policies)}, tables=tables, **sections)
    found = cells(value(folder).results, "S.12")
    assert [found["R0030", column] for column in ("C0040", "C0050")] == exactly([23, 100])


@pytest.mark.slow
def test_annuities_and_their_recoverables_are_split_policy_by_policy(tmp_path):
    """In the example, an annuity in payment has no right left, and one that pays premiums has."""
    write_plain_example(tmp_path, policies=40)
    treaty = "portfolio.annuity.reinsurance={reinsurer='example_re', share=0.25}"
    valued = value(tmp_path, "scenarios.count=20", treaty)
    rows = valued.policies.query("portfolio == 'annuity'").set_index("policy_id")
    given = pd.read_csv(tmp_path / "annuity.csv", dtype={"POLICY_ID": str}).set_index("POLICY_ID")
    in_payment = given["STATUS"].isin(["POPP", "POPU"])
    paying = (given["STATUS"] == "PP") & (given["PRMANN"] > 0) & (given["PRM_FLAG"] != "E")
    assert set(rows["with_options"][in_payment]) == {False}
    assert set(rows["with_options"][paying]) == {True}
    with_options, part = (
        rows[rows["with_options"]],
        valued.results.portfolios["annuity"].with_options,
    )
    projected = with_options["best_estimate"] - with_options["overhead"] - with_options["supplied"]
    assert part.best_estimate == exactly(with_options["best_estimate"].sum())
    assert part.recoverables == exactly(0.25 * projected.sum())
    assert failed(valued.results) == []


def test_a_life_stress_shows_only_the_policies_that_it_moves(tmp_path):
    """A mass lapse takes the policies that are worth less than nothing to their holders."""
    valued = value(with_term(tmp_path))
    worth = valued.policies["best_estimate"]
    assert worth.min() < 0 < worth.max()
    found = cells(valued.results, "S.26.03")
    assert found["R0430", "C0030"] == exactly(worth[worth < 0].sum())
    assert found["R0430", "C0070"] == exactly(0.6 * worth[worth < 0].sum())


def test_the_cic_parts_shares_bonds_and_property(tmp_path):
    def held(kind, worth, cic, **more):
        return (
            CASH
            | {"asset_id": f"A{worth}", "class": kind, "market_value": worth, "cic": cic}
            | more
        )

    debt = {"coupon": 0, "maturity_years": 2, "issuer_kind": "corporate"}
    assets = [
        held("equity", 100, "DE31", equity_type="type_1"),
        held("equity", 200, "xl31", equity_type="long_term_type_1"),
        held("bond", 400, "DE52", nominal=400, **debt),
        held("property", 800, "XT93"),
        held("property", 1600, "XT91"),
    ]
    section, rows = supplied({})
    results = value(with_capital(tmp_path, section, assets=assets, x=rows)).results
    expected = {"R0110": 100, "R0120": 200, "R0150": 0, "R0160": 400, "R0060": 800, "R0080": 1600}
    assert {row: cells(results, "S.02")[row, "C0010"] for row in expected} == expected
    assert not failed(results)
    market = cells(results, "S.26.01")
    assert [market[row, "C0020"] for row in ("R0210", "R0221", "R0231")] == [300, 100, 200]
    assert market["R0231", "C0040"] == exactly(200 * (1 - 0.22))
