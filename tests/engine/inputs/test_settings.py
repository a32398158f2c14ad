import pytest

from lidstone.engine.api import load_close
from tests.folders import COMPANY, HEADER, TERM, faults, value, write_close


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("compnay=X", "key compnay: unknown key; did you mean 'company'?"),
        ("curve.regoin=X", "key curve.regoin: unknown key; did you mean 'region'?"),
        (
            "portfolio.term.lapses=0.1",
            "key portfolio.term.lapses: unknown key; did you mean 'lapse'?",
        ),
        (
            "portfolio.term.expenses.inflaton=0",
            "expenses.inflaton: unknown key; did you mean 'inflation'?",
        ),
        ("portfolio.term.product=trem", "unknown product 'trem'; did you mean 'term'?"),
        (
            "portfolio.term.lapse=[0.1, 8]",
            "portfolio.term.lapse[2]: should be less than or equal to 1",
        ),
        (
            "portfolio.term.lapse=true",
            "portfolio.term.lapse: should be a valid number, but is True",
        ),
        ("portfolio.term.expenses.maintenance=nan", "should be a finite number"),
        ("portfolio.term.expenses=5", "portfolio.term.expenses: should be a table"),
        ("portfolio.term.mortality={male='mortality.csv'}", "mortality.female: is missing"),
        ("portfolio.term.mortality={alpha=0, beta=0, gamma=0.1, shift=1}", "mean 'age_shift'?"),
        ("portfolio.term.policies=polices.csv", "did you mean 'policies.csv'?"),
        (
            "portfolio.term.control_totals.row=3",
            "control_totals.row: unknown; did you mean 'rows'?",
        ),
        ("valuation_date='2026-06-30'", "a date without quotation marks"),
        ("valuation_date=2015-12-31", "before 2016-01-01"),
        ("portfolio={}", "key portfolio"),
        ("company", "is not KEY=VALUE"),
        ("company.name=X", "'company' is a value, not a table"),
        ("portfolio.term.lapse=[0.1,", "is not a TOML value"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, override, expected):
    (fault,) = faults(write_close(tmp_path), override)
    assert expected in fault


def test_a_fault_in_one_file_hides_none_in_another(tmp_path):
    write_close(
        tmp_path,
        COMPANY.replace("EUR", "euro") + TERM + "comission = 1\n",
        policies=HEADER + "A,M,40,10,0,1,x,1\n",
        curve="maturity,rate\n1,y\n",
        mortality="age,q\n40,z\n",
    )
    found = "\n".join(faults(tmp_path))
    assert all(part in found for part in ("'euro'", "comission", "'x'", "'y'", "'z'"))


def test_a_missing_or_broken_close_file_is_refused(tmp_path):
    assert "close.toml: no such file" in faults(tmp_path)[0]
    assert "line 2" in faults(write_close(tmp_path, "\ncompany = Test\n"))[0]


def test_overrides_take_toml_values_and_bare_words(tmp_path):
    overrides = ["company=A = B", "rules=2027", 'portfolio."term".claims_paid=end']
    close = load_close(write_close(tmp_path, "\ufeff" + COMPANY + TERM), overrides)
    assert (close.settings.company, close.rules.name) == ("A = B", "2027")
    assert close.portfolios["term"].product.settings.claims_paid == "end"


def test_each_default_that_was_used_is_listed(tmp_path):
    assumptions = value(write_close(tmp_path)).results.portfolios["term"].assumptions
    defaults = {each.key: each.value for each in assumptions if each.is_default}
    assert defaults == {
        "method": "exact",
        "group_pension_fund": False,
        "mortality_factor": [1.0],
        "commission": [0.0],
        "claims_paid": "middle",
        "contract_boundary": "maturity",
        "investment_expenses": 0.0,
    }


def test_rules_that_are_not_in_force_are_a_finding(tmp_path):
    (finding,) = value(write_close(tmp_path), "rules=2027").results.findings
    assert finding.subject == "rules not in force"
