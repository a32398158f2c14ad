"""Public files as they were published. The expected values are read from them by other means."""

import csv
import re

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.api import InputError, load_close
from lidstone.engine.basis.mortality import TableWithTrend
from lidstone.engine.inputs.files import Files
from lidstone.engine.inputs.layout import Layout
from lidstone.engine.inputs.mortality import read_mortality
from lidstone.engine.products.lives import COUNT
from tests.engine.inputs.forms import files_of, policies_in
from tests.folders import COMPANY, TERM, failed, value, write_close

DAV_T, DAV_R = "Germany_Endowments_DAV2008T.csv", "Germany_Annuities_DAV2004R.csv"
TRENDS = "Germany_Annuities_DAV2004R_Trends.csv"


@pytest.fixture
def folder(shared):
    return shared / "data" / "mortality"


def tables(folder, spec, **layouts):
    files = Files(folder)
    files.layouts = {name: Layout(**each) for name, each in layouts.items()}
    found = read_mortality(files, spec, 2026)
    assert [each for file in files.read_so_far.values() for each in file.findings] == []
    return found


def column(path, place):
    rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
    return [float(row[place]) for row in rows if row[0].isdigit()]


@pytest.mark.parametrize("name", ["t34066", "t34067", "t2585", "t3265"])
def test_xtbml(folder, name):
    *select, ultimate = (
        (folder / f"{name}.xml").read_text(encoding="utf-8-sig").split("<Table>")[1:]
    )
    table, cell = tables(folder, f"{name}.xml")[0], r'<Y t="(\d+)">([^<]+)<'
    ages, rates = np.array(re.findall(cell, ultimate), dtype=float).T
    assert table.q(ages.astype(int)).tolist() == rates.tolist()
    for entry, years in re.findall(r'<Axis t="(\d+)">(.*?)</Axis>', "".join(select), re.S):
        for year, rate in re.findall(cell, years):
            assert table.q(int(entry) + int(year) - 1, int(year) - 1) == float(rate)


@pytest.mark.parametrize(
    ("name", "variant", "places"),
    [
        *(
            (DAV_T, f"{order}. Ordnung {who}", (place, place + 10))
            for first, order in ((4, 2), (7, 1))
            for place, who in enumerate(("Aggregat", "Nichtraucher", "Raucher"), first)
        ),
        *(
            (DAV_R, f"{kind} {order}", (first + step, first + step + 1))
            for first, order in ((1, "2. Ordnung"), (5, "Bestand"), (9, "1. Ordnung"))
            for step, kind in ((0, "Selektionstafel"), (2, "Aggregattafel"))
        ),
    ],
)
def test_each_table_of_the_dav(folder, name, variant, places):
    found = tables(folder, "dav", dav={"file": name, "variant": variant})
    assert [each.q(np.arange(122)).tolist() for each in found] == [
        column(folder / name, p) for p in places
    ]


@pytest.mark.parametrize(
    ("variant", "place"),
    [
        ("Starttrend 2. Ordnung", 1),
        ("Zieltrend 2. Ordnung", 3),
        ("Starttrend Bestand", 5),
        ("Zieltrend Bestand", 7),
        ("Trend 1. Ordnung", 9),
    ],
)
def test_each_trend_of_the_dav(folder, variant, place):
    layouts = {
        "q": {"file": DAV_R, "variant": "Aggregattafel 1. Ordnung"},
        "f": {"file": TRENDS, "variant": variant},
    }
    ages = np.arange(121)
    for sex, table in enumerate(
        tables(folder, TableWithTrend(table="q", trend="f", base_year=1999), **layouts)
    ):
        base, trend = (
            np.array(column(folder / DAV_R, 11 + sex)),
            np.array(column(folder / TRENDS, place + sex)),
        )
        expected = base[ages] * np.exp(-trend[ages] * (1980 + ages - 1999))
        assert table.q(ages, birth_year=1980) == pytest.approx(expected, rel=1e-14)  # rounding


def test_a_file_of_several_tables_names_the_setting_that_picks_one(folder):
    with pytest.raises(InputError, match=r"set variant = .*Sterblichkeit 2. Ordnung Aggregat"):
        tables(folder, DAV_T)
    with pytest.raises(InputError, match=r'89 calendar years; set where.year = "2021"'):
        tables(folder, "mltper_1x1.txt")


@pytest.mark.parametrize("year", [1933, 1980, 2021])
def test_the_human_mortality_database(folder, year):
    rows = pd.read_csv(folder / "mltper_1x1.txt", sep=r"\s+", skiprows=2)
    table, _ = tables(folder, "us", us={"file": "mltper_1x1.txt", "where": {"year": year}})
    assert table.q(np.arange(111)).tolist() == rows["qx"][rows["Year"] == year].tolist()


@pytest.mark.parametrize("name", ["TGF05_lx.csv", "Table_Exp_F.csv", "Table_Exp_H.csv"])
def test_simbels_survivors(folder, name):
    table, _ = tables(folder, name)
    assert (table.birth_years is None) == name.startswith("Table")
    for born, rows in pd.read_csv(folder / name, sep=";", decimal=",").groupby("gen"):
        alive = rows["valeur"].iloc[0] * np.cumprod(1 - table.q(np.arange(121), birth_year=born))
        assert alive == pytest.approx(rows["valeur"][1:].to_numpy(), rel=1e-9, abs=1e-9)  # rounding


def test_a_fac_table_ends_at_its_blank_line(shared):
    male, female = tables(shared / "data/portfolios/prophet", "my_table.fac")
    assert (male.q(np.arange(1, 11)).tolist(), female.q(10), male.last_age) == (
        [0.1] * 10,
        0.11,
        10,
    )


@pytest.mark.parametrize("name", ["C123456.rpt", "C123456.PRO"])
def test_prophets_model_points(shared, tmp_path, name):
    mapping = f"""
    [table.points]
    file = '{shared}/data/portfolios/prophet/{name}'
    columns.policy_id = "POLICY_NUMBER"
    columns.term_years = "POL_TERM_Y"
    columns.duration_months = "DURATIONIF_M"
    columns.count = "INIT_POLS_IF"
    columns.annual_premium = "ANNUAL_PREM"
    """
    folder = write_close(tmp_path, COMPANY + TERM.replace("policies.csv", "points") + mapping)
    policies = load_close(folder).portfolios["term"].policies
    assert policies.ids.to_pylist() == ["B1198777", "B1198778", "B1234567"]
    assert {key: values.tolist() for key, values in policies.columns.items()} == {
        "sex": [1, 1, 0],
        "age_at_entry": [49, 31, 30],
        "term_years": [21, 44, 70],
        "duration_months": [84, 36, 24],
        "count": [1, 1, 1],
        "sum_assured": [540_000, 480_000, 250_000.5],
        "annual_premium": [1990, 600, 972.6],
    }


def test_prophet_states_the_order_of_its_dates(shared):
    data = (
        (shared / "data/portfolios/prophet/C123456.PRO")
        .read_bytes()
        .replace(b"9/30", b"9/3")
        .replace(b"9/21", b"9/2")
    )
    file = files_of(
        data, columns={"policy_id": "#row"}, computed={"count": "month(PAID_TO_DATE)"}
    ).read("t")
    assert policies_in(file, [COUNT])["count"].tolist() == [3, 9, 9]


SIMBEL = """
assets.file = ["bonds", "shares", "buildings"]
assets.control_totals.rows = 9

[portfolio.savings]
product = "universal_life"
policies = "savings"
premium_type = "regular"
contract_boundary = "maturity"
mortality = { male = '@/mortality/Table_Exp_H.csv', female = '@/mortality/Table_Exp_F.csv' }
lapse = 0.05
investment_margin = 0.005
expenses.maintenance = 1

[table.savings]
file = '@/portfolios/simbel/ep_euro1.csv'
columns = { policy_id = "#row", sex = "num_tab_mort", count = "nb_contr", guaranteed_rate = "tmg" }
values.sex = { TM1 = "M", TM2 = "F" }
constants.sum_assured = 0
computed.age_at_entry = "age - anc"
computed.term_years = "terme"
computed.duration_months = "12 * anc"
computed.fund_value = "pm / nb_contr"
computed.premium = "prime / nb_contr"

[table.bonds]
file = '@/portfolios/simbel/Portefeuille_obligation.csv'
columns = { asset_id = "num_mp", market_value = "val_marche", book_value = "val_nc", coupon = "tx_coupon", maturity_years = "mat_res", issuer_kind = "type", credit_quality = "rating" }
values.issuer_kind = { corp = "corporate", souv = "eea_government" }
constants = { holder = "shareholders", class = "bond" }
computed.nominal = "nominal * nb_unit"

[table.shares]
file = '@/portfolios/simbel/Portefeuille_action.csv'
columns = { asset_id = "num_mp", market_value = "val_marche", book_value = "val_nc", income_yield = "div" }
constants = { holder = "shareholders", class = "equity" }

[table.buildings]
file = '@/portfolios/simbel/Portefeuille_immobilier.csv'
columns = { asset_id = "num_mp", market_value = "val_marche", book_value = "val_nc", income_yield = "loyer" }
constants = { holder = "shareholders", class = "property" }
"""  # noqa: E501


def test_simbels_portfolios(shared, tmp_path):
    folder = write_close(tmp_path, COMPANY + SIMBEL.replace("@", str(shared / "data")))
    close = load_close(folder)
    found = {
        key: each.tolist() for key, each in close.portfolios["savings"].policies.columns.items()
    }
    wanted = {
        "sex": [0, 1],
        "age_at_entry": [21, 21],
        "term_years": [50, 50],
        "fund_value": [116.96] * 2,
    }
    assert found.items() >= (wanted | {"guaranteed_rate": [0.005] * 2, "premium": [0, 0]}).items()
    bonds, shares, buildings = (
        pd.read_csv(
            shared / f"data/portfolios/simbel/Portefeuille_{name}.csv", sep=";", decimal=","
        )
        for name in ("obligation", "action", "immobilier")
    )
    every = pd.concat([bonds, shares, buildings])
    expected = {
        "market_value": every["val_marche"],
        "book_value": every["val_nc"],
        "nominal": every["nominal"] * every["nb_unit"],
        "maturity_years": every["mat_res"],
        "income_yield": every["div"].fillna(0)
        + every["loyer"].fillna(0)
        + every["par"].isna().map({True: 0, False: np.nan}),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(close.assets[name], values, rtol=1e-15)  # pandas's parser
    assert close.assets["currency"].tolist() == every["currency"].replace("EUR", "").tolist()
    assert failed(value(folder).results) == []
    assert failed(value(folder, "assets.control_totals.market_value=1").results) == [
        "assets: market_value agrees with the source system"
    ]
