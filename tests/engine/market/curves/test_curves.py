import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from lidstone.engine.market.curves.curve import Curve
from tests.folders import COMPANY, TERM, faults, value, write_close

DATES = ["20201231", "20251231", "20260630"]


@pytest.fixture
def workbook(shared):
    return lambda day: shared / f"data/eiopa/EIOPA_RFR_{day}_Term_Structures.xlsx"


def sheet(path, name):
    cells = CalamineWorkbook.from_path(path).get_sheet_by_name(name).to_python(False)
    return {r: [row[i] for row in cells[10:160]] for i, r in enumerate(cells[1]) if i > 1 and r}


def test_rates_are_annual_effective():
    assert 1000 * Curve.flat(0.03).discount(10) == pytest.approx(744.09, abs=0.005)


def test_the_forward_rate_is_constant_between_maturities_and_before_the_first():
    curve = Curve(np.array([2.0, 4.0]), np.array([0.01, 0.03]))
    assert curve.discount([0, 0.5, 3]) == pytest.approx(
        [1, 1.01**-0.5, (1.01**-2 * 1.03**-4) ** 0.5]
    )
    with pytest.raises(ValueError, match="ends at 4"):
        curve.discount(4.01)


@pytest.mark.parametrize("day", DATES)
@pytest.mark.parametrize(
    ("flags", "name"), [([], "RFR_spot_no_VA"), (["--va"], "RFR_spot_with_VA")]
)
def test_every_region_loads_to_the_values_in_the_file(lidstone, workbook, day, flags, name):
    for region, rates in sheet(workbook(day), name).items():
        assert (
            lidstone("curve", workbook(day), "--region", region, "--json", *flags).json["rates"]
            == rates
        )


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize(("flags", "va"), [([], "NO"), (["--va"], "WITH")])
def test_shocks_match_those_stored_in_the_2020_workbook(lidstone, workbook, direction, flags, va):
    path = workbook("20201231")
    stored = sheet(path, f"Spot_{va}_VA_shock_{direction.upper()}")
    for region in ("Euro", "Sweden", "Turkey", "United States"):
        ours = lidstone("curve", path, "--region", region, "--shock", direction, "--json", *flags)
        assert ours.json["rates"] == pytest.approx(stored[region], abs=5.01e-6)  # five decimals


@pytest.mark.parametrize(
    ("day", "up", "down"), [("20251231", 0.04065, 0.01975), ("20260630", 0.04047, 0.019665)]
)
def test_shocks_are_computed_where_the_stored_ones_are_stale(lidstone, workbook, day, up, down):
    for direction, expected in (("up", up), ("down", down)):
        ours = lidstone("curve", workbook(day), "--shock", direction, "--json").json
        assert ours["rates"][9] == pytest.approx(expected, abs=5e-6)


def test_a_workbook_of_another_month_is_refused_with_both_dates(tmp_path, workbook):
    (fault,) = faults(write_close(tmp_path), f"curve.file='{workbook('20251231')}'")
    assert "2025-12-31" in fault
    assert "2026-06-30" in fault


def test_an_unknown_region_suggests_the_nearest(lidstone, workbook):
    refusal = lidstone("curve", workbook("20260630"), "--region", "Swden")
    assert (refusal.code, "did you mean 'Sweden'?" in refusal.err) == (2, True)


def test_the_curve_of_another_currency_is_a_finding_and_never_a_default(tmp_path, workbook):
    file = f"curve.file='{workbook('20260630')}'"
    assert "curve.region: is needed" in faults(write_close(tmp_path), file, "currency=SEK")[0]
    (finding,) = value(tmp_path, file, "curve.region=Sweden").results.findings
    assert "SEK" in finding.text
    assert value(tmp_path, file, "curve.region=Sweden", "currency=SEK").results.findings == []


def test_the_va_moves_the_valuation_onto_the_published_curve(tmp_path, workbook):
    rates = sheet(workbook("20260630"), "RFR_spot_with_VA")["Euro"]
    table = "maturity,rate\n" + "".join(f"{n},{rate}\n" for n, rate in enumerate(rates, 1))
    write_close(tmp_path, curve=table)
    with_va = value(
        tmp_path, f"curve.file='{workbook('20260630')}'", "curve.volatility_adjustment=true"
    )
    assert with_va.policies.equals(value(tmp_path).policies)


def test_a_short_table_is_refused_unless_it_is_extrapolated(tmp_path):
    write_close(tmp_path, COMPANY + TERM, curve="maturity,rate\n1,0.033\n10,0.033\n")
    assert "ends at 10 years, but portfolio term runs for 20.25" in faults(tmp_path)[0]
    curve = value(tmp_path, "curve.extrapolation=smith-wilson", "curve.ufr=0.033").results.curve
    assert curve.rates == pytest.approx([0.033] * 150)
    assert curve.last_liquid_point == 10


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["ufr=0.033"], "curve.ufr: has no effect"),
        (["volatility_adjustment=true"], "a table has no VA"),
        (["region=Euro"], "applies to EIOPA's workbook"),
        (["extrapolation=smith-wilson"], "curve.ufr: is needed"),
        (["extrapolation=smith-wilson", "ufr=3.3"], "less than or equal to 0.2"),
        (["credit_risk_adjustment=0.001"], "par swap rates only"),
    ],
)
def test_settings_that_would_do_nothing_are_refused(tmp_path, overrides, cause):
    assert cause in faults(write_close(tmp_path), *(f"curve.{each}" for each in overrides))[0]


def test_a_table_in_percent_or_with_a_repeated_maturity_is_refused(tmp_path):
    found = faults(write_close(tmp_path, curve="maturity,rate\n1,2.5\n2,0.02\n2,0.03\n"))
    assert "row 2, column rate" in found[0]
    assert "3% is 0.03" in found[0]
    assert "row 4, column maturity: repeats the maturity of row 3" in found[1]
