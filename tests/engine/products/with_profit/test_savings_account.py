"""Savings accounts against lifelib, closed forms and the fund's controls."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.basis.shift import BASE
from lidstone.engine.products import fund_members as owed
from lidstone.engine.products.savings_account.cells import CellFlows, Cells
from tests.engine.products.with_profit import funds
from tests.engine.products.with_profit.members import ACCOUNTS, accounts, at_given_rates, write
from tests.folders import failed, faults, value

# Both sides are exact, and differ in the order of their sums.
ROUNDING = 1e-10
IMMORTAL = {"immortal": "age,q\n" + "".join(f"{age},0\n" for age in range(120)) + "120,1\n"}
BARE = {
    "product": "savings_account",
    "fund": "f",
    "mortality": "immortal.csv",
    "lapse": 0,
    "expenses": {"maintenance": 0},
}
ONE = {"policy_id": "A", "sex": "M", "age_at_entry": 55, "duration_months": 60}


def test_an_account_compounds_at_the_higher_of_the_declared_and_the_minimum_rate(tmp_path):
    row = ONE | {"term_years": 9, "account_value": 1000, "minimum_rate": 0.01, "charge": 0.005}
    folder = write(tmp_path, BARE, [row], tables=IMMORTAL, scenarios=None)
    values = at_given_rates(folder, [0.045, 0.0, 0.035]).values
    guaranteed, whole = 1000 * 1.01**4 / 1.02**4, 1000 * 1.04 * 1.01 * 1.03 * 1.01 / 1.02**4
    assert values.best_estimates[0, 0] == pytest.approx(whole, rel=ROUNDING)
    assert values.discretionary[0, 0] == pytest.approx(whole - guaranteed, rel=ROUNDING)


def yearly_flows(folder, credited):
    """One account's amounts by line and year, with its bonuses at these net credited rates."""
    portfolio = load_close(folder).portfolios["p"]
    (cells,) = Cells.among(portfolio.product.basis, portfolio.policies)
    flows = CellFlows(cells, BASE)
    factors = flows.project(cells.rows)[0][0]
    (matrix,) = portfolio.product.obligations(
        portfolio.policies, len(credited), BASE, 0, 1
    ).values()
    # The fund's own recursion, on the matrix that it is given.
    pending, stock = np.zeros_like(matrix[0]), np.zeros(len(credited))
    for t, rate in enumerate(credited[:-1], start=1):
        if t > 1:
            factors[t - 1, 0] += stock[t - 2] / flows.lives[0, t - 1]
        stock[t - 1] = pending[t, owed.STOCK] * (1 + rate) + rate * matrix[t, t, owed.STOCK]
        pending[t + 1 :] = (1 + rate) * pending[t + 1 :] + rate * matrix[t, t + 1 :]
    found = {"account": (matrix[0, 1:, owed.STOCK] + stock)[:-1]}
    found["net"] = (matrix[0] + pending)[1:-1, owed.PAID]
    for line, factor, amount, _ in flows.flows:
        found[line.name] = found.get(line.name, 0) + (amount[0] * factors[:, factor])[:-1]
    return found


def euro_folder(folder, row, q, lapse):
    table = "age,q\n" + "".join(f"{age},{rate!r}\n" for age, rate in q.items())
    costs = {"maintenance": 24, "inflation": 0.015, "on_account": 0.0035}
    settings = BARE | {"mortality": "q.csv", "lapse": lapse, "expenses": costs}
    settings["projection_years"] = len(q)
    return write(folder, settings, [row], tables={"q": table}, scenarios=None)


def test_the_seventh_year_of_lifelibs_first_model_point(tmp_path):
    """The rates and amounts are those of Euro_FR_S in lifelib 0.17.6, without its social levy."""
    q = [
        0.006,
        0.0065396,
        0.007130462,
        0.00777745589,
        0.008485914199,
        0.009261676049,
        0.010111135273,
        0.011041293124,
    ]
    lapse = [0.04, 0.04, 0.08, 0.05, 0.05, 0.05, 0.05, 0.05]
    credited = [
        0.027940711462,
        0.027698029459,
        0.027473254798,
        0.026599208393,
        0.025021832366,
        0.023519184396,
        0.023,
        0.022116133876,
    ]
    expected = {
        "premiums": 1621.2254,
        "withdrawal": 2026.5317,
        "death": 885.8584,
        "surrender": 4459.7272,
        "expenses": 322.998,
        "account": 86095.4863,
    }
    row = ONE | {
        "account_value": 1e5,
        "annual_premium": 2400,
        "annual_withdrawal": 3000,
        "withdrawal_from_year": 11,
    }
    folder = euro_folder(tmp_path, row, dict(enumerate(q, start=60)), [0.0] * 5 + lapse)
    ours = yearly_flows(folder, credited)
    assert {name: ours[name][6] for name in expected} == pytest.approx(
        expected, abs=1e-4
    )  # as rounded


def by_year(flow):
    return np.reshape([flow(month) for month in range(480)], (40, 12)).sum(axis=1)


def claims(theirs, leavers):
    """Those who leave in month 12 get the year's interest there, and do not here."""
    return by_year(lambda m: leavers(m) * (theirs.av_pp(m + 1) - theirs.int_credited_mth_pp(m)))


@pytest.mark.slow
def test_the_policy_flows_are_those_of_lifelibs_euro_fund(tmp_path):
    lifelib, modelx = pytest.importorskip("lifelib"), pytest.importorskip("modelx")
    path = Path(lifelib.__file__).parent / "libraries/frlib/products/assurance_vie_euro"
    model = modelx.read_model(path / "Euro_FR_S")
    model.Projection.soc_levy_rate.formula = "def soc_levy_rate():\n    return 0.0"
    for point in pd.read_csv(path / "model_point_table.csv").itertuples():
        theirs, past, years = model.Projection[point.point_id], point.duration_init, range(41)
        accounts_at = [theirs.av(t) for t in range(481)][12::12]
        row = ONE | {
            "age_at_entry": point.issue_age,
            "duration_months": 12 * past,
            "count": point.pols_if_init,
            "account_value": point.av_pp_init,
            "annual_premium": point.prem_gross_pp,
            "premium_charge": point.prem_charge_rate,
            "annual_withdrawal": point.wd_pp,
            "withdrawal_from_year": past + point.wd_start_year + 1,
        }
        q = {
            theirs.age(12 * y): float(theirs.mort_rate(12 * y))
            for y in years
            if theirs.age(12 * y) <= 130
        }
        lapse = [0.0] * past + [float(theirs.lapse_rate(12 * y)) for y in years]
        folder = euro_folder(tmp_path / str(point.point_id), row, q, lapse)
        ours = yearly_flows(folder, [theirs.ts_net(y) for y in years])

        expected = {
            "premiums": by_year(theirs.premiums) / (1 - point.prem_charge_rate),
            "withdrawal": by_year(theirs.withdrawals),
            "death": claims(theirs, theirs.pols_death),
            "surrender": claims(theirs, theirs.pols_lapse),
            "expenses": by_year(theirs.expenses),
        }
        expected["net"] = sum(expected.values()) - 2 * expected["premiums"]
        for name, amounts in (expected | {"account": accounts_at}).items():
            assert ours[name] == pytest.approx(amounts, abs=ROUNDING * theirs.av(0)), name
    model.close()


@pytest.mark.parametrize("fund", [funds.FUND, funds.MANAGED])
def test_accounts_beside_endowments_pass_every_control(tmp_path, fund):
    portfolios = {"p": (ACCOUNTS, accounts()), "r": funds.PORTFOLIOS["r"]}
    results = value(funds.write(tmp_path, fund, portfolios=portfolios)).results
    assert failed(results) == []
    assert results.funds["f"].discretionary > 0
    assert "those of p do" in results.funds["f"].bounds.not_applicable


def test_without_profit_sharing_a_net_loss_is_the_gross_one(tmp_path):
    """The fund's rerun on stressed obligations then repeats the policies' own stressed values."""
    fund = funds.FUND | {"policyholder_share": 0, "surplus_fund": 0, "investment_expenses": 0}
    results = value(write(tmp_path, ACCOUNTS, accounts(30), fund)).results
    for risk in ("mortality", "longevity", "expense", "lapse_up", "lapse_down", "lapse_mass"):
        gross, net = (getattr(each.life, risk) for each in (results.scr, results.scr.net))
        assert gross > 0
        assert net == pytest.approx(gross, abs=ROUNDING * results.funds["f"].market_value), risk


def test_a_value_does_not_depend_on_the_other_accounts_of_its_cell(tmp_path):
    rows = accounts(3)
    twins = [row | {"policy_id": f"T{n}", "account_value": 500} for n, row in enumerate(rows)]
    alone, twins, together = (
        at_given_rates(
            write(tmp_path / str(n), ACCOUNTS, each, scenarios=None), [0.04]
        ).values.best_estimates[0]
        for n, each in enumerate((rows, twins, rows + twins))
    )
    assert sorted(together) == pytest.approx(sorted([*alone, *twins]), rel=ROUNDING)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"term_years": 5}, "the policy has matured"),
        ({"age_at_entry": 125}, "there is no rate"),
        ({"charge": 0.6}, "column charge"),
    ],
)
def test_a_faulty_account_is_refused(tmp_path, change, message):
    (fault,) = faults(write(tmp_path, ACCOUNTS, [ONE | {"account_value": 1} | change]))
    assert message in fault
