"""Traditional contracts in a fund, against closed forms and the same contracts outside it."""

import numpy as np
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.basis.shift import BASE
from lidstone.engine.products import fund_members as owed
from tests.engine.products import savers
from tests.engine.products.with_profit import funds
from tests.engine.products.with_profit.members import (
    ACCOUNTS,
    CLOSED,
    CONTRACTS,
    accounts,
    at_given_rates,
    contracts,
    write,
)
from tests.folders import failed, faults, value

# Both sides are exact, and differ in the order of their sums.
ROUNDING = 1e-10
ON_TARIFF = {key: CONTRACTS[key] for key in ("product", "fund", "bonus", "mortality", "tariff")} | {
    "expenses": {"maintenance": 0},
    "lapse": 0,
}
LIFE = {"policy_id": "A", "sex": "M", "age_at_entry": 65, "duration_months": 24}


@pytest.mark.parametrize("bonus", ["simple", "compound"])
def test_a_bonus_raises_every_later_payment_of_an_annuity(tmp_path, bonus):
    row = LIFE | {"annual_annuity": 1000, "payments_per_year": 1, "term_years": 12}
    row |= {"technical_rate": 0.01, "bonus_share": 0.1}
    folder = write(tmp_path, ON_TARIFF | {"bonus": bonus}, [row], scenarios=None)
    values, years = at_given_rates(folder, [0.04]).values, np.arange(10)
    alive = np.cumprod([1, *(1 - savers.q("M", 67 + year) for year in years[:-1])])
    level = 1.1 * 1.03**years if bonus == "compound" else 1.1 + 0.03 * years
    worth = 1000 * alive / 1.02**years
    assert values.best_estimates[0, 0] == pytest.approx(worth @ level, rel=ROUNDING)
    assert values.discretionary[0, 0] == pytest.approx(worth @ (level - 1.1), rel=ROUNDING)


def test_without_bonuses_or_interest_each_is_worth_what_it_is_outside_a_fund(tmp_path):
    """At a rate of 0, the fund's simple interest within the year makes no difference."""
    rows = [row | {"bonus_share": 0} for row in contracts((-5, 29))]
    inside = write(tmp_path / "in", CONTRACTS, rows, scenarios=None, rate=0.0)
    settings = {k: v for k, v in CONTRACTS.items() if k not in ("fund", "bonus")}
    outside = savers.write(
        tmp_path / "out", {"p": (settings | {"product": "traditional"}, rows)}, 0.0, CLOSED
    )
    ours = at_given_rates(inside, [0.0], stresses=savers.STRESSES).values
    theirs = savers.valuer(outside).value(savers.STRESSES).values
    assert np.sort(ours.best_estimates) == pytest.approx(
        np.sort(theirs.best_estimates), rel=ROUNDING
    )


@pytest.mark.parametrize(("paid_up", "year"), [(0.05, 0), (0, 3)])
def test_on_the_tariffs_own_basis_reserves_roll_forward_without_a_surplus(tmp_path, paid_up, year):
    """That holds only if survivors, guarantees, incomes and bonuses all have their reserve."""
    rows = [
        row | {"technical_rate": 0, "annual_premium": row.get("annual_premium", 0) / 10}
        for row in contracts()
    ]
    settings = ON_TARIFF | {
        "tariff": CONTRACTS["tariff"] | {"premium_loading": 0},
        "paid_up": paid_up,
    }
    rows = [row | ({"annual_premium": 0} if "death_benefit" in row else {}) for row in rows]
    fund = load_close(write(tmp_path, settings, rows, scenarios=None)).funds["f"]
    product, policies = fund.members["p"]
    (matrix,) = product.obligations(policies, fund.years, BASE, 0.0, 1).values()
    assert matrix[0, 0, owed.STOCK] == pytest.approx(fund.provisions, rel=ROUNDING)
    stock, paid = matrix[year, year:, owed.STOCK], matrix[year, year + 1 :, owed.PAID]
    assert -np.diff(stock) == pytest.approx(paid, abs=ROUNDING * fund.provisions)


@pytest.mark.parametrize(("fund", "bonus"), [(funds.FUND, "simple"), (funds.MANAGED, "compound")])
def test_all_kinds_of_member_in_one_fund_pass_every_control(tmp_path, fund, bonus):
    portfolios = {
        "p": (
            CONTRACTS | {"bonus": bonus, "claims_paid": "anniversary", "contract_boundary": 6},
            contracts((-12, 29, 84)),
        ),
        "r": funds.PORTFOLIOS["r"],
        "s": (ACCOUNTS, accounts(4)),
    }
    folder = funds.write(tmp_path, fund, portfolios=portfolios, tables=CLOSED)
    valuation = value(folder)
    assert failed(valuation.results) == []
    assert (valuation.policies.query("portfolio == 'p'")["discretionary"] > 0).all()
    assert "p: lapses are static" in {finding.subject for finding in valuation.results.findings}


def test_without_profit_sharing_a_net_loss_is_the_gross_one(tmp_path):
    """The fund's rerun on stressed obligations then repeats the policies' own stressed values."""
    fund = funds.FUND | {"policyholder_share": 0, "surplus_fund": 0, "investment_expenses": 0}
    settings = CONTRACTS | {"surrender_penalty": 0.03}
    valuation = value(write(tmp_path, settings, contracts((-3, 29, 84)), fund, scenarios=None))
    results = valuation.results
    for risk in (
        "mortality",
        "longevity",
        "revision",
        "expense",
        "lapse_up",
        "lapse_down",
        "lapse_mass",
    ):
        gross, net = (getattr(each.life, risk) for each in (results.scr, results.scr.net))
        assert gross > 0, risk
        assert net == pytest.approx(gross, abs=ROUNDING * results.funds["f"].market_value), risk


def test_what_a_fund_cannot_take_is_refused(tmp_path):
    (fault,) = faults(write(tmp_path, CONTRACTS, contracts()[:1] + contracts((-13,))[:1]))
    assert "starts after the fund's first declaration" in fault
    found = faults(write(tmp_path, CONTRACTS | {"investment_expenses": 0.001}, contracts()))
    assert "is set once for the whole fund" in found[0]
