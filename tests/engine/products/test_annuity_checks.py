import pytest

from tests.engine.products.annuities import record, write_annuities
from tests.folders import faults, value

SINGLE = {"TARIFF": "TR", "BEN_FREQ": 0}


@pytest.mark.parametrize(
    ("changes", "column", "cause"),
    [
        ({"STATUS": "POPP", "RET_AGE_AC": 20, "RET_AGE_TE": 20}, "RET_AGE_AC", "lies before issue"),
        ({"TECH_BASIS": "1999"}, "TECH_BASIS", "'1999' is none of old, new"),
        ({"TARIFF": "RSH"}, "FAM_TRM_AC", "a beneficiary tariff needs a term"),
        ({"TARIFF": "RSH", "FAM_TRM_AC": ""}, "FAM_TRM_AC", "a beneficiary tariff needs a term"),
        ({"TARIFF": "TR"}, "BEN_TRM_AC", "a fixed-term tariff needs a term"),
        ({"FAM_TRM_AC": 5}, "FAM_TRM_AC", "no beneficiary"),
        ({"BEN_TRM_AC": 5}, "BEN_TRM_AC", "a life-long tariff has no term"),
        ({"TARIFF": "TRSH", "BEN_TRM_AC": 5, "FAM_TRM_AC": 6}, "FAM_TRM_AC", "exceeds"),
        ({"TARIFF": "TR", "BEN_TRM_AC": 5.5, "BEN_FREQ": 1}, "BEN_TRM_AC", "whole number of"),
        ({"TARIFF": "TR", "BEN_TRM_AC": 120}, "BEN_TRM_AC", "past age 120"),
        ({"TARIFF": "TR", "BEN_TRM_AC": 240}, "BEN_TRM_AC", "past age 120"),
        ({"TARIFF": "TR", "BEN_TRM_AC": 52, "TERM_FL": "J"}, "BEN_TRM_AC", "past age 120"),
        ({"BEN_FREQ": 5}, "BEN_FREQ", "must be 1, 2, 3, 4, 6 or 12"),
        ({"BEN_FREQ": 0}, "BEN_FREQ", "single payout"),
        (SINGLE | {"STATUS": "POPP", "DOB1_YEAR": 1950}, "STATUS", "never in payout"),
        ({"STATUS": "POPU"}, "STATUS", "POPU does not fit an age of 50 years"),
        ({"DOB1_YEAR": 1961}, "STATUS", "PP does not fit an age of 65 years and 0 months"),
        ({"STATUS": "DE", "TARIFF": "RSH", "FAM_TRM_AC": 5}, "STATUS", "date of death"),
        ({"DOB1_MTH": 2, "DOB1_DAY": 30}, "DOB1_DAY", "no such day"),
        ({"ISSUE_YEAR": 2027}, "ISSUE_YEAR", "after the valuation date"),
        ({"ISSUE_YEAR": 1970}, "ISSUE_YEAR", "before birth"),
        ({"DOB1_YEAR": 1900, "ISSUE_YEAR": 1950, "STATUS": "POPP"}, "DOB1_YEAR", "older than 120"),
        ({"RET_AGE_TE": 65.5}, "RET_AGE_TE", "must equal RET_AGE_AC"),
        ({"PRM_FLAG": "LE"}, "PRMANN", "unless PRM_FLAG is L"),
        ({"PRMANN": 50}, "PRMANN", "PRMTRM × PRM_FREQ is 600"),
        ({"PRE_AGE_AC": 66}, "PRE_AGE_AC", "after retirement"),
        ({"PROD_GROUP": "TJP", "TAX_CLASS": "K"}, "PROD_GROUP", "tax class P"),
        (
            {"DOB1_YEAR": 2020, "ISSUE_YEAR": 2021, "TECH_BASIS": "new"},
            "DOB1_YEAR",
            "ages 10 to 112",
        ),
    ],
)
def test_an_impossible_record_is_refused_by_row(tmp_path, changes, column, cause):
    records = [record(POLICY_ID="good"), record(POLICY_ID="bad", **changes)]
    (fault,) = faults(write_annuities(tmp_path, records))
    assert fault.startswith(f"policies.csv, row 3, policy bad, column {column}: ")
    assert cause in fault


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("accounting={B02={expense_loading=0, tax_loading=0}}", "has no accounting.B01"),
        ("accounting.B07={expense_loading=0, tax_loading=0}", "'B01', 'B02'"),
        ("accounting.B02={expense_loading=0, tax_loading=0}", "B02.prudent: is needed"),
        ("accounting.B02.prudent.curve=short.csv", "ends at 30 years"),
        ("accounting.B01.transfers=0.1", "did you mean 'transfer'?"),
        ("basis.new={delta=0, mortality='table.csv'}", "new.safe_mortality: is needed"),
        ("mortality=select.csv", "is a select table"),
        ("discretionary_benefits=no", "should be 'none'"),
    ],
)
def test_settings_that_do_not_fit(tmp_path, override, cause):
    write_annuities(tmp_path, [record()])
    (tmp_path / "short.csv").write_text("maturity,rate\n30,0.01\n")
    (tmp_path / "select.csv").write_text("age,year_1,ultimate\n50,0.1,1\n")
    (fault,) = faults(tmp_path, f"portfolio.annuity.{override}")
    assert cause in fault


def test_table_a6_alone_is_enough_until_an_option_has_a_take_up_rate(tmp_path):
    extras = ("SURRENDER_FL", "PAIDUP_FL", "TERM_FL", "START_FL", "REVISION_FL")
    write_annuities(tmp_path, [{k: v for k, v in record().items() if k not in extras}])
    assert len(faults(tmp_path)) == 3
    plainly = "portfolio.annuity.accounting={B01={expense_loading=0, tax_loading=0, transfer=0.1}}"
    assumptions = value(tmp_path, plainly).results.portfolios["annuity"].assumptions
    assert [a.key for a in assumptions if a.key.startswith("column")] == [
        f"column {c}" for c in (*extras, "count")
    ]


def test_rows_without_lives_are_worth_nothing(tmp_path):
    results = value(write_annuities(tmp_path, [record(count=0)])).results
    assert results.technical_provisions.best_estimate == 0
