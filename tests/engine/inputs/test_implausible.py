"""A slip in a file of a good format is a finding that names its row. Ordinary files have none."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.inputs.curves import read_zero_curve
from lidstone.engine.inputs.files import Files, InputFile
from lidstone.engine.inputs.findings import input_findings
from lidstone.engine.inputs.formats.workbook import Workbook
from lidstone.engine.inputs.implausible_market import flag_curve
from lidstone.engine.inputs.lapse_history import read_lapse_history
from lidstone.engine.inputs.rate_history import read_history
from lidstone.engine.inputs.scenario_file import read_scenario_file
from lidstone.engine.inputs.swaptions import read_swaptions
from lidstone.engine.lapse_model.settings import Experience
from lidstone.engine.market.curves.curve import WHOLE_YEARS
from lidstone.engine.market.scenarios.settings import CirHistory
from tests.folders import COMPANY, TERM, faults, value, write_close, write_plain_example

CIR = "scenarios.model=cir"


def findings(folder, *overrides):
    return [
        f"{each.subject}. {each.text}" for each in input_findings(load_close(folder, overrides))
    ]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    write_plain_example(folder := tmp_path_factory.mktemp("example"), 120)
    return folder


@pytest.fixture
def example(written, tmp_path):
    return shutil.copytree(written, tmp_path / "example")


def scale(path, row, column, factor):
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    table.loc[row - 2, column] = str(float(table[column][row - 2]) * factor)
    table.to_csv(path, index=False)


@pytest.mark.parametrize(
    ("name", "row", "column", "factor"),
    [
        ("curve.csv", 2, "rate", 0.1),
        ("curve.csv", 3, "rate", 1.5),
        ("curve.csv", 11, "rate", 10),
        ("curve.csv", 31, "rate", -1),
        ("prudent_curve.csv", 5, "rate", 10),
        ("mortality.csv", 52, "male", 100),
        ("mortality.csv", 72, "female", 0.1),
        ("mortality.csv", 72, "female", 0),
        ("improvement.csv", 62, "trend", 10),
        ("swaptions.csv", 2, "volatility", 0.1),
        ("swaptions.csv", 12, "volatility", 0.1),
        ("short_rate.csv", 10, "rate", 10),
        ("short_rate.csv", 10, "rate", -1),
        ("lapses_traditional.csv", 30, "rate", 10),
    ],
)
def test_one_slip_is_one_finding_with_its_row(example, name, row, column, factor):
    scale(example / name, row, column, factor)
    (found,) = findings(example, CIR)
    assert found.startswith(f"{name}: ")
    assert (f"Row {row} has" in found, found.count("has")) == (True, 1)


@pytest.mark.parametrize("factor", [0.1, 3])
def test_a_bond_far_from_any_yield(example, factor):
    assets = pd.read_csv(example / "assets.csv")
    bonds = assets[(assets["class"] == "bond") & assets["maturity_years"].between(2, 10)]
    scale(example / "assets.csv", row := bonds.index[0] + 2, "market_value", factor)
    assert any("plausible spread" in each and f"row {row})" in each for each in findings(example))


@pytest.mark.parametrize(
    ("name", "premium"),
    [("term", "annual_premium"), ("with_profit", "premium"), ("universal_life", "premium")],
)
def test_premium_and_sum_assured_swapped(example, name, premium):
    table = pd.read_csv(path := example / f"{name}.csv")
    table.rename(columns={premium: "sum_assured", "sum_assured": premium}).to_csv(path, index=False)
    assert any(
        each.startswith(f"{name}.csv: {premium} and sum_assured may be swapped. Row ")
        for each in findings(example)
    )


@pytest.mark.parametrize(("name", "column"), [("curve", "rate"), ("improvement", "trend")])
def test_a_whole_table_with_the_wrong_sign(example, name, column):
    table = pd.read_csv(path := example / f"{name}.csv")
    table.assign(**{column: -table[column]}).to_csv(path, index=False)
    floor = "lapse_model.real_world.rate_floor=-0.05"
    assert any("may have the wrong sign. Row 2 has" in e for e in findings(example, CIR, floor))


@pytest.mark.parametrize(
    ("name", "row", "factor", "overrides"),
    [
        ("curve.csv", 11, 10, []),  # the LMM's displacement would be too small
        ("curve.csv", 4, 2.3, []),  # it would be on the shocked curve alone
        ("curve.csv", 11, -1, [CIR]),  # the lapse model's floor would be too high
        ("short_rate.csv", 10, -2.5, [CIR]),  # the history's shift would be too small
    ],
)
def test_no_setting_is_blamed_for_a_spike(example, name, row, factor, overrides):
    scale(example / name, row, "rate", factor)
    (fault,) = faults(example, *overrides)
    assert fault.startswith(f"{name}, row {row}: ")


def test_a_curve_that_cannot_be_extrapolated_names_its_spike(tmp_path):
    curve = "maturity,rate\n" + "".join(f"{y},{0.3 if y == 20 else 0.03}\n" for y in range(1, 21))
    method = "curve.extrapolation=smith-wilson", "curve.ufr=0.033", "curve.alpha=0.1"
    assert faults(write_close(tmp_path, curve=curve), *method)[0].startswith("curve.csv, row 21: ")


def test_a_spike_in_survivors(tmp_path):
    deaths = [0.1 if age == 50 else 0.002 for age in range(30, 70)]
    alive = 1e5 * np.cumprod([1, *(1 - np.array(deaths))])
    table = "age,lx\n" + "".join(f"{age},{lx:.0f}\n" for age, lx in enumerate(alive, 30))
    (found,) = findings(write_close(tmp_path, mortality=table))
    assert "Row 22 has 0.09999 at age 50, beside about 0.002" in found
    table = table.replace("\n40,", "\n40,1")
    assert "row 12, column lx" in faults(write_close(tmp_path, mortality=table))[0]


@pytest.mark.parametrize("column", [None, "rate", "deflator", "equity"])
def test_a_spike_in_a_scenario(column):
    random = np.random.default_rng(1)
    rate = 0.03 + 0.008 * random.standard_normal((200, 40)).cumsum(axis=1)
    rate[7] = 0.03 * 1.2 ** np.arange(40)  # an exploding path is no slip
    deflator = np.cumprod(1 / (1 + rate), axis=1)
    equity = np.exp(0.25 * random.standard_normal(rate.shape).cumsum(axis=1)) / deflator
    scenario, year = np.indices(rate.shape) + 1
    columns = {"scenario": scenario, "year": year, "rate": rate}
    columns |= {"deflator": deflator, "equity": equity}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    if column:
        table.loc[84, column] *= 10
    read_scenario_file(file := InputFile("s", table.to_csv(index=False).encode()), 100)
    assert [each.text[:10] for each in file.findings] == (["Row 86 has"] if column else [])


def test_tenors_are_read_as_years():
    text = "Tenor;Rate\n2W;0,02\n6M;0,021\n1,5 y;0,022\n2Y6M;0,023\n3,5;0,024\n120M;0,025\n"
    curve = read_zero_curve(InputFile("c", text.encode()))
    assert curve.maturities == pytest.approx([14 / 365.25, 0.5, 1.5, 2.5, 3.5, 10], rel=1e-14)
    text = "expiry,tenor,volatility\n6M,5Y,0.007\n12M,10Y,0.008\n"
    quotes = read_swaptions(InputFile("s", text.encode()), "EUR", 50)
    assert (quotes.expiry.tolist(), quotes.tenor.tolist(), quotes.unused) == ([1], [10], 1)


def test_a_tenor_that_is_none_or_is_repeated_is_refused(tmp_path):
    folder = write_close(tmp_path, curve="maturity,rate\n1Y,0.03\n12M,0.03\n10X,0.03\n")
    assert faults(folder) == [
        "curve.csv, row 3, column maturity: repeats the maturity of row 2",
        "curve.csv, row 4, column maturity: '10X' is not a number",
    ]


def test_a_table_in_kronor_needs_its_convergence_point(tmp_path):
    folder = write_close(
        tmp_path, COMPANY.replace("EUR", "SEK") + TERM, curve="maturity,rate\n10,0.03\n"
    )
    method = "curve.extrapolation=smith-wilson", "curve.ufr=0.033"
    assert "EIOPA takes 20" in findings(folder, *method)[0]
    assert findings(folder, *method, "curve.convergence_point=20") == []


@pytest.mark.parametrize(("day", "count"), [("2022-09-30", 0), ("2022-12-31", 1)])
def test_the_floor_of_the_mcr_is_that_of_the_valuation_date(tmp_path, day, count):
    capital = """
    [assets]
    file = "assets.csv"
    [capital]
    symmetric_adjustment = 0.0
    absolute_floor = 3700000
    operational = { premiums = 0, previous_premiums = 0 }
    tax = { rate = 0.0, net_assets = 0 }
    """
    assets = "asset_id,holder,class,market_value,issuer,credit_quality\nC,shareholders,cash,9,B,1"
    folder = write_close(tmp_path, COMPANY + TERM + capital, assets=assets)
    assert sum("EUR 4,000,000" in e for e in findings(folder, f"valuation_date={day}")) == count


def test_an_outdated_floor_does_not_hide_that_the_mcr_is_not_covered(shared):
    found = {f.subject: f.text for f in value(shared / "faults/old-mcr-floor").results.findings}
    assert "4,000,000" in found["absolute floor of the MCR is too low"]
    assert "96.25%" in found["the MCR is not covered on the legal floor"]


@pytest.mark.parametrize(
    ("folder", "finding"),
    [
        ("mortality-spike", "Row 52 has 0.2297 at age 50"),
        ("curve-spike", "Row 11 has 28.500% at 10 years"),
        ("columns-swapped", "Row 2 has annual_premium 150,000.00 and sum_assured 552.10"),
    ],
)
def test_check_and_the_results_name_the_row(shared, lidstone, folder, finding):
    checked = lidstone("check", shared / "faults" / folder, "--json").json["findings"]
    reported = [each.model_dump() for each in value(shared / "faults" / folder).results.findings]
    assert finding in checked[0]["text"]
    assert all(each in reported for each in checked)


def test_tenors_give_the_figures_of_years(shared):
    clean, tenors = (value(shared / "faults" / n).results for n in ("clean", "refused-tenor"))
    assert (tenors.scr, tenors.technical_provisions) == (clean.scr, clean.technical_provisions)


@pytest.mark.parametrize(
    "folder", ["faults/clean", "closes/term", "closes/term-eiopa", "closes/universal-life"]
)
def test_ordinary_closes_are_quiet(shared, folder):
    assert findings(shared / folder) == []


@pytest.mark.slow
@pytest.mark.parametrize("day", ["20201231", "20251231", "20260630"])
def test_every_curve_of_eiopa_is_quiet(shared, day):
    file = Files(shared / "data/eiopa").read(f"EIOPA_RFR_{day}_Term_Structures.xlsx")
    for sheet in ("RFR_spot_no_VA", "RFR_spot_with_VA"):
        cells = pd.DataFrame(Workbook(file).cells(sheet)[10:160]).iloc[:, 2:]
        curves = cells.apply(pd.to_numeric, errors="coerce").dropna(axis=1)
        assert curves.shape[1] > 35
        for _, rates in curves.items():
            flag_curve(file, WHOLE_YEARS, rates.to_numpy(), np.arange(11, 161))
    assert file.findings == []


def test_published_histories_and_quotes_are_quiet(shared):
    files = Files(shared / "data/rates")
    for name in ("ore_market_20160205_eur.txt", "ore_marketdata_20250210_eur.csv"):
        read_swaptions(files.read(name), "EUR", 100)
    daily = [("euribor_historical_data.csv", f"euribor_{term}") for term in ("1w", "3m", "12m")]
    for name, column in [("euribor-3m-monthly.csv", "rate"), *daily]:
        read_history(files.read(name), CirHistory(file=name, column=column, in_percent=True), None)
    lapses = Files(shared / "data/lapses").read("eu_unit_linked_by_quarter.csv")
    read_lapse_history(lapses, Experience(history="h"), None, date(2026, 6, 30))
    assert [f for file in (*files.read_so_far.values(), lapses) for f in file.findings] == []


def test_a_misplaced_decimal_point_in_an_assumption_table_names_its_row(example):
    rows = ["broker,3,0.12", "bank,1-2,0.06", "broker,1-2,0.09", "bank,4,0.05", "bank,3,0.8"]
    text = "\n".join(["channel,policy_year,lapse", *rows, "broker,4,0.005"])
    (example / "mortgage_lapse.csv").write_text(text)
    assert findings(example) == [
        "mortgage_lapse.csv: a rate under lapse is far from its neighbours. Row 6 has 0.8."
    ]


def test_a_misplaced_decimal_point_in_a_list_names_its_year(example):
    (found,) = findings(example, "portfolio.term.lapse=[0.09, 0.07, 0.55, 0.045]")
    assert found.endswith("neighbours. Policy year 3 has 0.55, between 0.07 and 0.045.")
    assert findings(example, "portfolio.term.commission=[0.8, 0.01, 0.2, 0.01]") == []
