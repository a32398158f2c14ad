"""Surplus treaties, risk premiums, excesses of loss, and business that is modelled elsewhere."""

import pandas as pd
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import calculate
from lidstone.engine.inputs.what_ifs import after_move
from lidstone.engine.valuation.what_if_settings import Move
from tests.engine.products.savers import toml
from tests.engine.solvency import test_health
from tests.engine.solvency.closes import exactly, supplied, table, with_capital, with_term
from tests.engine.solvency.test_templates import cells
from tests.folders import HEADER, failed, faults, flat_curve, value

REINSURERS = "[reinsurer.re]\ncredit_quality = 0\n[reinsurer.other]\ncredit_quality = 1\n"
REINSURER = "reinsurer.re.credit_quality = 0\n"
SURPLUS = {"reinsurer": "re", "retention": 60_000}


def ceding(folder, *treaties, **tables):
    with_term(folder, **tables)
    with (folder / "close.toml").open("a") as file:
        file.write(f"reinsurance = {toml(list(treaties))}\n{REINSURERS}" if treaties else "")
    return folder


def book(*counts):
    rows = ("A,M,40,10,14,{},100000,900", "B,F,55,5,0,{},50000,90", "C,M,30,20,7,{},300000,700")
    return HEADER + "".join(f"{row.format(n)}\n" for row, n in zip(rows, counts, strict=True))


def test_a_surplus_treaty_in_a_case_worked_by_hand(tmp_path):
    """Claims are paid at once, nothing is discounted, and a year later nothing is left."""
    policies = HEADER + "A,M,40,1,0,1,80,0\nB,M,40,1,0,1,300,0\n"
    mortality = "age,q\n" + "".join(f"{age},0\n" for age in range(111))
    tables = {"policies": policies, "curve": flat_curve(0), "mortality": mortality}
    plain = [
        "portfolio.term.lapse=[0]",
        "portfolio.term.expenses={acquisition=0, maintenance=0, inflation=0}",
    ]
    alone = value(ceding(tmp_path / "alone", **tables), *plain).results
    valued = value(ceding(tmp_path, SURPLUS | {"retention": 100}, **tables), *plain)
    assert valued.policies["ceded_share_1"].tolist() == exactly([0, 2 / 3])
    assert (alone.scr.life.catastrophe, valued.results.scr.life.catastrophe) == exactly(
        (0.57, 0.27)
    )


def test_treaties_in_turn_leave_what_a_book_of_fewer_lives_has(tmp_path):
    """The surplus takes 40% of A and a third of C. The quota share then takes half of the rest."""
    treaties = SURPLUS | {"capacity": 100_000}, {"reinsurer": "other", "share": 0.5}
    results = value(ceding(tmp_path, *treaties, policies=book(5, 2, 3))).results
    kept, first = (
        value(ceding(tmp_path / name, policies=book(*counts))).results
        for name, counts in {"kept": (1.5, 1, 1), "first": (2, 0, 1)}.items()
    )
    own = results.portfolios["term"]
    assert own.life_losses == exactly(kept.portfolios["term"].life_losses)
    assert own.capital_at_risk == exactly(kept.portfolios["term"].capital_at_risk)
    ceded = [each.portfolios["term"].best_estimate for each in (first, kept)]
    assert [each.recoverables for each in own.treaties] == exactly(ceded)
    for stress in ("interest_up", "interest_down"):
        found, expected = (each.solvency.stresses[stress].gross_loss for each in (results, kept))
        assert found == exactly(expected)
    names = [each.name for each in results.solvency.default.exposures if each.mitigation]
    assert (names, failed(results)) == (["re", "other"], [])


def test_on_risk_premiums_only_death_claims_are_ceded_and_the_rates_stay(tmp_path):
    treaty = {"reinsurer": "re", "share": 0.5, "risk_premium": 1.1}
    folder, lives = ceding(tmp_path, treaty, policies=book(5, 2, 3)), (5, 2, 3)
    (cession,) = (results := value(folder).results).portfolios["term"].treaties
    plain = ceding(tmp_path / "plain", policies=book(*lives))
    claims, stressed = (
        0.5 * value(plain, f"portfolio.term.mortality_factor=[{f}]").results.present_values.claims
        for f in (1, 1.15)
    )
    assert cession.recoverables == exactly(-0.1 * claims)
    assert cession.losses["mortality"] == exactly(stressed * (1 - 1.1 / 1.15) + 0.1 * claims)
    assert (cession.losses["expense"], failed(results)) == (0, [])
    moved = calculate(after_move(load_close(folder), Move(mortality=0.15)))
    rise = moved.provisions.portfolios["term"].reinsurance.recoverables - cession.recoverables
    assert rise == exactly(cession.losses["mortality"])


def test_risk_premiums_on_endowments_take_no_more_than_their_share_of_the_loss(tmp_path):
    def closed(folder, *treaties):
        policies = HEADER.strip() + ",maturity_sum\nA,M,40,20,24,1,100000,4000,100000\n"
        ceding(folder, *treaties, policies=policies)
        return value(folder, "portfolio.term.product=traditional").results.portfolios["term"]

    alone = closed(tmp_path / "alone")
    kept = closed(tmp_path / "kept", {"reinsurer": "re", "share": 0.5, "risk_premium": 1})
    assert kept.life_losses["mortality"] == exactly(0.5 * alone.life_losses["mortality"])


def test_risk_premiums_lower_the_capital_at_risk_by_the_ceded_claim(tmp_path):
    """The policy's best estimate is negative, and the reinsurer has no share in that."""
    treaty = {"reinsurer": "re", "share": 0.5, "risk_premium": 1}
    policies = HEADER + "A,M,40,10,14,1,100000,5000\n"
    own = value(ceding(tmp_path, treaty, policies=policies)).results.portfolios["term"]
    assert own.best_estimate < 0
    assert own.capital_at_risk == exactly(50_000 - own.best_estimate)


def test_a_surplus_on_a_split_contract_is_one_share_of_both_parts(tmp_path):
    def results(name, treaty):
        terms = test_health.contract(death=200_000)
        folder = test_health.close(tmp_path / name, terms, more=REINSURER, reinsurance=treaty)
        return value(folder).results

    surplus = results("surplus", {"reinsurer": "re", "retention": 50_000})
    quota = results("quota", {"reinsurer": "re", "share": 0.75})
    assert surplus.scr.total == exactly(quota.scr.total)
    assert cells(surplus, "S.02") == exactly(cells(quota, "S.02"))
    pandemic = surplus.health.catastrophes[-1]
    assert (pandemic.mitigation, failed(surplus)) == (exactly(0.75 * pandemic.loss), [])


def covered(folder, *overrides, **changes):
    cover = {"reinsurer": "re", "portfolios": ["x", "y"], "scenarios": ["catastrophe"]}
    cover |= {"priority": 50, "limit": 100} | changes
    one, x = supplied({"catastrophe": 1e6 + 150}, "x", 2)
    other, y = supplied({"catastrophe": 1e6 + 50}, "y", 2)
    more = f"excess_of_loss.cat = {toml(cover)}\n"
    return with_capital(folder, one, other, REINSURER, more, x=x, y=y)


@pytest.mark.parametrize(
    ("overrides", "loss"),
    [
        ([], 100),
        (["excess_of_loss.cat.ends=2026-12-31"], 150),
        (["reinsurer.re.solvency_ratio=0.9", "reinsurer.re.scr_breached_on=2026-06-30"], 110),
        (["excess_of_loss.cat.priority=180"], 180),
    ],
)
def test_an_excess_of_loss_cuts_the_loss_of_its_portfolios_together(tmp_path, overrides, loss):
    results = value(covered(tmp_path), *overrides).results
    assert (results.scr.life.catastrophe, failed(results)) == (exactly(loss), [])
    assert results.solvency.default.exposures[0].mitigation == exactly(200 - loss)


def test_a_limit_serves_several_scenarios_only_once(tmp_path):
    """The loss is 105 in the accident and 75 in the pandemic."""
    exposed = {
        "country": "AT",
        "benefits": {"permanent_disability": 1e6, "twelve_month_disability": 0},
    }
    cover = {"reinsurer": "re", "portfolios": ["p"], "scenarios": ["mass_accident", "pandemic"]}
    more = f"{REINSURER}excess_of_loss.cat = {toml(cover | {'priority': 25, 'limit': 100})}\n"
    module = value(test_health.close(tmp_path, more=more, catastrophe=exposed)).results.health.gross
    assert (module.mass_accident, module.pandemic) == exactly((25, 55))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("excess_of_loss.cat.portfolios=['z']", "there is no portfolio 'z'"),
        ("excess_of_loss.cat.ends=2026-06-30", "must lie after"),
        ("portfolio.x.reinsurance={reinsurer='re'}", "a share, a retention, or both"),
        ("portfolio.x.reinsurance=[{reinsurer='re', shar=1}]", "reinsurance[1].shar: unknown key"),
        ("portfolio.x.reinsurance={reinsurer='re', retention=1}", "can only be quota shares"),
        ("portfolio.x.with_fdb=true", "needs the line of business"),
        (
            "excess_of_loss.top={reinsurer='re', portfolios=['x', 'y'], priority=149, limit=9, "
            "scenarios=['catastrophe']}",
            "would pay for the same loss as cat",
        ),
    ],
)
def test_treaties_that_make_no_sense_are_refused(tmp_path, override, message):
    (fault,) = faults(covered(tmp_path), override)
    assert message in fault


@pytest.mark.parametrize("line", ["with_profit", "health"])
def test_external_business_brings_its_fdb_and_net_losses(tmp_path, line):
    stresses = {"longevity": 1.1e6, "equity_type_1": 1.04e6}
    section, _ = supplied(stresses, line_of_business=line, with_fdb=True)
    row = {"item_id": "A", "best_estimate": 1e6, "run_off_years": 9, "discretionary": 2e5}
    row |= stresses | {"net_longevity": 1.03e6, "net_equity_type_1": 1.01e6}
    row |= {f"{net}medical_{way}": 1e6 for net in ("", "net_") for way in ("up", "down")}
    results = value(with_capital(tmp_path, section, x=table(row))).results
    key = "health" if line == "health" else "life"
    gross, net = (getattr(each, key) for each in (results.scr, results.scr.net))
    assert (getattr(gross, "total", gross), getattr(net, "total", net)) == exactly((1e5, 3e4))
    assert (results.scr.market.equity, results.scr.net.market.equity) == exactly((4e4, 1e4))
    assert results.scr.lac_tp == exactly(results.scr.net.basic - results.scr.basic)
    assert (results.technical_provisions.discretionary, failed(results)) == (exactly(2e5), [])
    assert results.mcr.volumes["discretionary"] == exactly(0 if line == "health" else 2e5)


def test_supplied_cash_flows_keep_their_fdb_at_its_value_in_a_gross_interest_shock(tmp_path):
    section, _ = supplied({}, line_of_business="with_profit", with_fdb=True, supplies="cash_flows")
    section = section.replace('"interest_up", "interest_down", ', "")
    row = {"item_id": "A", "years": 1, "premiums": 0, "claims": 1000, "expenses": 0}
    results = value(with_capital(tmp_path, section, x=table(row | {"discretionary": 300}))).results
    down, rise = results.solvency.stresses["interest_down"], 1 / 1.0075 - 1 / 1.03
    assert (down.gross_loss, down.net_loss) == exactly((700 * rise, 1000 * rise))
    assert cells(results, "S.13")["R0010", "C0015"] == exactly(300)


def test_external_medical_and_unit_linked_business(tmp_path):
    medical, x = supplied({"disability": 1e6 + 7}, "x", line_of_business="health")
    linked, y = supplied({}, "y", line_of_business="unit_linked")
    (tmp_path / "x.csv").write_text(x)
    rows = pd.read_csv(tmp_path / "x.csv").assign(medical_up=1e6 + 30, medical_down=1e6 + 5)
    results = value(
        with_capital(tmp_path, medical, linked, x=rows.to_csv(index=False), y=y)
    ).results
    assert (results.health.gross.slt.medical, results.scr.health) == exactly((30, 37))
    assert (results.mcr.volumes["unit_linked"], failed(results)) == (exactly(1e6), [])
    assert "x: no health catastrophe risk" in [each.subject for each in results.findings]
