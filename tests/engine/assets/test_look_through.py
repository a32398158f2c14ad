"""Investment funds, from asset files and from the Tripartite Template."""

import shutil

import pandas as pd
import pytest

from lidstone.engine.api import load_close, what_if
from lidstone.engine.core.pointers import figures
from lidstone.engine.inputs import limits
from tests.engine.assets.books import asset, closed, exactly, share, subjects, table, write, zero
from tests.engine.assets.test_classes import FORWARD, MORTGAGE, PUT, SWAP, SWAPTION
from tests.engine.solvency import closes
from tests.engine.solvency.test_response import linked
from tests.folders import faults, value


def fund(worth, file, **more):
    return asset("investment_fund", worth, look_through=f"{file}.csv", **more)


def times(factor, rows):
    amounts = ("market_value", "book_value", "nominal", "property_value")
    return [row | {key: factor * row[key] for key in amounts if key in row} for row in rows]


def same_scr(one, other):
    assert dict(figures(one.scr)) == pytest.approx(dict(figures(other.scr)), rel=1e-9, abs=1e-9)


def test_a_fund_of_bonds_and_shares_with_and_without_its_holdings(tmp_path):
    market = closed(tmp_path, [fund(100, "f")], f=table([zero(600, 5), share(400)])).scr.market
    assert (market.spread, market.equity) == exactly((4.2, 15.6))
    blind = closed(tmp_path, [asset("investment_fund", 100)])
    assert (blind.scr.market.spread, blind.scr.market.equity) == exactly((0, 49))
    assert "investment funds that are not looked through" in subjects(blind)


def test_a_fund_that_is_worth_nothing_changes_nothing(tmp_path):
    sold = closed(tmp_path / "a", [share(100), fund(0, "f")], f=table([zero(600, 5), PUT]))
    without = closed(tmp_path / "b", [share(100)])
    same_scr(sold, without)
    assert subjects(sold) == subjects(without)


INNER = [zero(300, 8, "ACME", 3), share(200, "Acme", currency="USD"), asset("cash", -20), SWAP, PUT]
OUTER = [
    zero(400, 20, "", "", property_value=450) | MORTGAGE,
    asset("cash", 90, "Bank", 2),
    FORWARD,
    SWAPTION,
]


def test_nested_funds_give_the_scr_of_their_holdings_held_directly(tmp_path):
    """Acme is held directly and in the inner fund, and is one name."""
    own, inner, outer = zero(700, 3, "Acme", 1), 530, 520
    tables = {"inner": table(INNER), "outer": table([*OUTER, fund(2 * inner, "inner")])}
    through = closed(tmp_path / "a", [own, fund(3 * (outer + 2 * inner), "outer")], **tables)
    directly = closed(tmp_path / "b", [own, *times(3, OUTER), *times(6, INNER)])
    same_scr(through, directly)
    assert through.solvency.concentrations[0].exposure == exactly(700 + 6 * 500)
    assert through.solvency.balance_sheet.assets["investment_funds"] == exactly(4740)
    assert through.investments.largest_names[0].in_investment_funds == exactly(3000)


def test_a_with_profit_fund_looks_through_too(tmp_path):
    directly = closes.fund(tmp_path / "a", False)
    through = shutil.copytree(directly, tmp_path / "b")
    held = pd.read_csv(directly / "assets.csv")
    held.drop(columns="holder").to_csv(through / "f.csv", index=False)
    totals = {key: held[key].sum() for key in ("market_value", "book_value")}
    (through / "assets.csv").write_text(table([fund(0, "f", holder="f") | totals]))
    same_scr(value(through).results, value(directly).results)


def test_a_unit_linked_portfolio_may_name_its_funds_holdings(tmp_path):
    tables = {
        "shares": table([share(5, equity_type="type_2", currency=code) for code in ("USD", "EUR")]),
        "bonds": table([zero(7, 6, step=3)]),
    }
    named = {"look_through": {"equity_fund": "shares.csv", "bond_fund": "bonds.csv"}}
    described, through = linked(tmp_path, 0.01), linked(tmp_path, 0.01, named, **tables)
    same_scr(through, described)
    assert through.scr.market.spread > 0


@pytest.mark.parametrize(("borrowed", "equity"), [(0, -1.0), (6, -0.5)])
def test_units_lose_at_most_what_they_are_worth(tmp_path, borrowed, equity):
    tables = {"shares": table([share(10), asset("cash", -borrowed, "Bank", 2)])}
    named = {"look_through": {"equity_fund": "shares.csv", "issuer_kind": "eea_government"}}
    fees = 40_000 - linked(tmp_path, 0.01, named, **tables).portfolios["p"].best_estimate
    found = what_if(load_close(tmp_path), [{"name": "a", "equity": equity}])
    # The bond fund, which was 40% of the units, is left with its share of the fees.
    assert found.sensitivities[0].best_estimate == pytest.approx(0.4 * (40_000 - fees))


def test_control_totals_count_a_fund_as_one_row(tmp_path):
    totals = "assets.control_totals={rows=2, market_value=150}"
    results = closed(tmp_path, [fund(100, "f"), share(50)], totals, f=table(INNER))
    assert sum("agrees with the source" in control.name for control in results.controls) == 2


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"f": [share(1), fund(1, "./f")]},
            "f.csv, row 3, asset A1, column look_through: a fund holds itself",
        ),
        ({"f": [fund(1, "g")], "g": [fund(1, "f")]}, "holds itself: f.csv → g.csv → f.csv"),
        (
            {"f": [asset("cash", 0, "Bank", 2)]},
            "f.csv, column market_value: its market values add up to 0",
        ),
        (
            {"f": [share(1, equity_type="")]},
            "f.csv, row 2, asset A0, column equity_type: is needed",
        ),
        ({}, "f.csv: no such file"),
        (
            {"f" + "x" * n: [fund(1, "f" + "x" * (n + 1))] for n in range(12)},
            "nested more than 10 deep",
        ),
    ],
)
def test_holdings_that_cannot_be_looked_through(tmp_path, tables, message):
    tables = {name: table(rows) for name, rows in tables.items()}
    (fault,) = faults(write(tmp_path, [fund(100, "f")], **tables))
    assert message in fault


def test_funds_cannot_multiply_into_endless_positions(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "POSITIONS", 20)
    tables = {"f": table([fund(1, "g")] * 5), "g": table([share(1)] * 5)}
    assert "leads to more than 20 positions" in faults(write(tmp_path, [fund(1, "f")], **tables))[0]


def test_the_tripartite_template_as_the_asset_file(shared):
    results = value(shared / "faults/tripartite-template").results
    market, sheet = results.scr.market, results.solvency.balance_sheet
    found = (sheet.total_assets, market.equity, market.currency, market.spread)
    assert found == exactly((9e6, 585_000, 375_000, 58_000))


TPT = """\
1_Portfolio identifying data;4_Portfolio currency ( B );12_CIC code of the instrument;\
14_Identification code of the financial instrument;19_Nominal amount;21_Quotation currency (A);\
22_Market valuation in quotation currency (A);24_Market valuation in portfolio currency (B);\
32_Interest rate type;33_Coupon rate;37_Interest rate Margin;38_Coupon payment frequency;\
39_Maturity date;46_Issuer name;49_Name of the group of the issuer;52_Issuer country;\
56_Securitisation;59_Credit quality step;65_Hedging Rolling
F;EUR;US11;T;1000;USD;1000;900;Fixed;4,25;;2;15.05.2034;Treasury;;US;;1;
F;EUR;DE13;L;500;EUR;500;500;Inflation_linked;0,5;;1;30.06.2033;Land;;DE;;9;
F;EUR;FR21;N;300;EUR;300;300;Floating;3,1;0,6;4;20.01.2031;Acme Finance;Acme;NL;;3;
F;EUR;FR21;P;200;EUR;190;190;Fixed;5;;1;31.12.9999;Acme;;FR;;4;
F;EUR;IE64;S;100;EUR;100;100;Fixed;3;;12;30.06.2030;Trust;;IE;b;0;
F;EUR;XL31;E;;EUR;70;70;;;;;;Private;;DE;;;
F;EUR;XT72;C;;EUR;40;40;;;;;;Bank;;DE;;2;
F;EUR;XTE2;X;792;EUR;790;790;;;;;30.09.2026;Dealer;;DE;;2;Y
F;EUR;XTE2;X;-880;USD;-870;-783;;;;;30.09.2026;Dealer;;DE;;2;Y
F;EUR;DEA1;U;;EUR;3;3;;;;;;Exchange;;DE;;;
"""


def test_a_template_as_a_manager_delivers_it_is_read_like_the_same_asset_file(tmp_path):
    def debt(worth, nominal, date, issuer, step, kind="corporate", **terms):
        return zero(worth, None, issuer, step, kind, nominal=nominal, maturity_date=date, **terms)

    sale = {"nominal": 792, "maturity_years": 0.25, "side": "sell", "hedge": "rolled"}
    same = [
        debt(900, 900, "2034-05-15", "Treasury", 1, "other_government", coupon=0.0425)
        | {"coupons_per_year": 2, "currency": "USD"},
        debt(500, 500, "2033-06-30", "Land", "unrated", "regional_government", coupon=0.005)
        | {"rate_type": "inflation"},
        debt(300, 300, "2031-01-20", "Acme", 3, rate_type="floating", margin=0.006, fixing=0.031)
        | {"coupons_per_year": 4},
        debt(190, 200, None, "Acme", 4, coupon=0.05, redemption="perpetual"),
        debt(100, 100, "2030-06-30", "Trust", 0, coupon=0.03, coupons_per_year=12)
        | {"class": "securitisation", "securitisation_type": "senior_sts"},
        share(70, "Private", equity_type="type_2", credit_quality="unrated"),
        asset("cash", 40, "Bank", 2),
        FORWARD | sale | {"market_value": 7},
        asset("other", 3),
    ]
    through = closed(tmp_path / "a", [fund(2 * 2110, "tpt")], tpt=TPT)
    same_scr(through, closed(tmp_path / "b", times(2, same)))
    (told,) = (each.text for each in through.findings if "not priced" in each.subject)
    assert "row 11 (DEA1)" in told


@pytest.mark.parametrize(
    ("share_in", "legs", "unhedged"),
    [
        ("USD", {"USD": -1000, "EUR": 1000}, {"USD": 0}),
        ("GBP", {"GBP": -1000, "USD": 1000}, {"GBP": 0, "USD": 1000}),
        ("GBP", {"GBP": -1000}, {"GBP": 1000}),
    ],
)
def test_the_forwards_of_a_dollar_fund_are_seen_from_the_euro(tmp_path, share_in, legs, unhedged):
    rows = [f"F;USD;US31;E;;{share_in};1000;1000;;;;;;Firm;;US;;2;"]
    for code, amount in legs.items():
        worth = amount if len(legs) > 1 else 0.001
        rows.append(f"F;USD;XTE2;X;{amount};{code};{worth};{worth};;;;;30.09.2026;Bank;;DE;;2;Y")
    text = "\n".join([TPT.splitlines()[0], *rows]).replace("0.001", "0,001")
    results = closed(tmp_path, [fund(1000, "tpt")], tpt=text)
    losses = {
        code: results.solvency.stresses[f"currency_down_{code}"].gross_loss for code in unhedged
    }
    # A leg is discounted for some months.
    assert losses == pytest.approx({code: x / 4 for code, x in unhedged.items()}, abs=6)
    assert any("not priced" in each for each in subjects(results)) == (len(legs) == 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("XL31", "31", "row 7, column 12_cic_code_of_the_instrument: is no CIC code"),
        ("F;EUR;XT72", "G;EUR;XT72", "several portfolios or share classes"),
        (";USD;1000;900", ";USD;;900", "row 2, column 22_market_valuation"),
        ("20.01.2031", "", "row 4, asset N, column maturity_years: is needed for a bond"),
    ],
)
def test_a_fault_in_a_template_names_its_row(tmp_path, old, new, message):
    assert message in faults(write(tmp_path, [fund(1, "tpt")], tpt=TPT.replace(old, new)))[0]


def test_the_advice_on_share_classes_and_on_coupons_works(tmp_path):
    text = TPT.replace("F;EUR;XT72", "G;EUR;XT72")
    for old, new in {
        "4,25": "0,0425",
        ";0,5;": ";0,005;",
        "3,1": "0,031",
        "d;5": "d;0,05",
        "d;3": "d;0,03",
    }.items():
        text = text.replace(old, new)
    folder = write(tmp_path, [fund(1, "tpt")], tpt=text)
    layout = '\n[table."tpt.csv"]\n' + faults(folder)[0].split(" set ")[1].split(" under ")[0]
    with (folder / "close.toml").open("a") as settings:
        settings.write(layout + "\n")
    (doubt,) = (f for f in load_close(folder).files["tpt.csv"].findings if "decimals" in f.subject)
    with (folder / "close.toml").open("a") as settings:
        settings.write(doubt.text.split(" set ")[1].split(" under ")[0])
    held = load_close(folder).assets
    assert held["coupon"][held["asset_id"] == "A0/T"] == [0.0425]
    assert held["fixing"][held["asset_id"] == "A0/N"] == [0.031]
