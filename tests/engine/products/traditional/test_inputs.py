import numpy as np
import pytest

from tests.engine.products.traditional.books import SPOUSE, book, valued
from tests.folders import failed, faults, value

COVER = {"sum_assured": 1000, "annual_premium": 30}
ANNUITY = {"annual_annuity": 100}
TARIFF = {"mortality": "mortality.csv", "premium_loading": 0.05}


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        (COVER | {"premiums_per_year": 5}, "premiums_per_year", "must be 1, 2, 3, 4, 6 or 12"),
        (COVER | {"status": "first_death"}, "sex_2", "needs two lives"),
        (COVER | {"status": "last_survivor", "sex_2": "female"}, "age_at_entry_2", "is empty"),
        (COVER | {"death_benefit": "loan"}, "term_years", "is needed"),
        ({"maturity_sum": 10}, "term_years", "is needed"),
        (COVER | {"term_years": 5, "premium_years": 6}, "premium_years", "longer than the term"),
        (ANNUITY | {"term_years": 5, "deferred_years": 5}, "deferred_years", "leaves no time"),
        (
            ANNUITY | {"term_years": 5, "guarantee_months": 61},
            "guarantee_months",
            "beyond the term",
        ),
        (COVER | SPOUSE | {"status": "dependant_only"}, "status", "nothing but an annuity"),
        (ANNUITY | {"age_at_entry": 110, "duration_months": 140}, "age_at_entry", "aged 121"),
        (
            ANNUITY | SPOUSE | {"status": "reversionary", "age_at_entry_2": 125},
            "age_at_entry_2",
            "aged 125",
        ),
    ],
)
def test_a_row_that_is_no_contract_is_refused(tmp_path, row, column, cause):
    (fault,) = faults(book(tmp_path, [COVER, row], mortality="level.csv"))
    assert f"row 3, policy P001, column {column}: " in fault
    assert cause in fault


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mortality": "mortality.csv"}, "(ages 0 to 120); to close the table, end it with q = 1"),
        ({"paid_up": 0.1}, "key portfolio.p.paid_up: is above 0, so it needs a tariff"),
        ({"surrender_penalty": 0.1}, "key portfolio.p.surrender_penalty: applies to the tariff"),
        ({"tariff": TARIFF}, "column technical_rate: is missing"),
        ({"terms": {"status": "joint"}}, "key portfolio.p.terms.status: should be 'single'"),
        (
            {"mortality": "level.csv", "terms": {"death_benefit": "none"}},
            "has no benefit in any row",
        ),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, settings, message):
    (fault,) = faults(book(tmp_path, [COVER], **settings))
    assert message in fault


def test_terms_stand_in_for_absent_columns_and_empty_cells(tmp_path):
    terms = {"term_years": 20, "death_benefit": "loan", "loan_rate": 0.05}
    spelled = valued(tmp_path / "a", [COVER | terms, COVER | terms | {"loan_rate": 0.01}])
    ours = valued(tmp_path / "b", [COVER, COVER | {"loan_rate": 0.01}], terms=terms)
    assert ours.best_estimate.tolist() == spelled.best_estimate.tolist()
    assert ours.claims[0] > ours.claims[1]


def test_dates_stand_in_for_ages_and_durations(tmp_path):
    row = COVER | {"term_years": 20, "status": "first_death", "sex_2": "F"}
    dates = {"birth_date": "1980-07-02", "birth_date_2": "1983-07-01", "start_date": "2020-07-01"}
    given = valued(
        tmp_path / "a", [row | {"age_at_entry": 39, "age_at_entry_2": 37, "duration_months": 72}]
    )
    folder = book(tmp_path / "b", [row])
    cells = {"policy_id": "P", "sex": "M", **row, **dates}
    (folder / "p.csv").write_text(f"{','.join(cells)}\n{','.join(map(str, cells.values()))}\n")
    ours = value(folder)
    assert ours.policies.best_estimate[0] == given.best_estimate[0]
    assert [f.subject for f in ours.results.findings if "p.csv" in f.subject] == []


def test_what_is_probably_a_slip_is_a_finding(tmp_path):
    rows = [COVER | SPOUSE, COVER | {"term_years": 1, "duration_months": 12}, {"annual_premium": 5}]
    folder = book(tmp_path, rows, mortality="level.csv")

    def subjects(*overrides):
        return {finding.subject for finding in value(folder, *overrides).results.findings}

    always = {"p: expired policies", "p: no benefit", "p: second life not used"}
    assert subjects() == always | {"p: no lapses"}
    assert subjects("portfolio.p.lapse=0.1") == always | {"p: no surrender values"}


@pytest.mark.parametrize(
    "method", [["method=sample"], ["method=cluster"], ["method=cluster", "cluster.on=attributes"]]
)
def test_a_mixed_book_can_be_sampled_or_clustered(tmp_path, method):
    random = np.random.default_rng(1)
    kinds = [
        {"sum_assured": 90_000, "annual_premium": 300},
        {"maturity_sum": 40_000, "term_years": 30, "annual_premium": 700},
        SPOUSE | {"annual_annuity": 2000, "status": "reversionary"},
    ]
    rows = [
        kinds[n % 3] | {"age_at_entry": age, "duration_months": months}
        for n, (age, months) in enumerate(random.integers((30, 1), (60, 240), (900, 2)))
    ]
    folder = book(tmp_path, rows, mortality="level.csv", lapse=0)
    exact = value(folder).results.portfolios["p"]
    results = value(folder, *(f"portfolio.p.{each}" for each in method)).results
    ours = results.portfolios["p"]
    assert ours.policies_projected < 450
    assert ours.best_estimate == pytest.approx(
        exact.best_estimate, abs=4 * ours.standard_error + 1e-3
    )
    assert failed(results) == []
