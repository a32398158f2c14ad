"""Products from other packages at later dates: their rows, and their projected risk margin."""

import re

import pytest

from lidstone.engine.analyses.roll_forward import rolled_forward
from lidstone.engine.analyses.studies.orsa import study
from lidstone.engine.api import InputError, load_close
from lidstone.engine.close.plan import calculate
from tests.engine.products.test_monthly import ACCOUNT, OWN, PAGE, install  # noqa: F401
from tests.engine.solvency.brute_force import brute_force_margin
from tests.engine.solvency.closes import with_capital, with_term
from tests.folders import HEADER, failed, value

pytestmark = pytest.mark.slow

PROJECTED = "capital.risk_margin=projection"
ACCOUNTS = [OWN, PROJECTED, "portfolio.term.fee=0.001", "portfolio.term.kept=0.02"]
SAVERS = HEADER + "A,M,40,12,14,2,9000,0\nB,F,55,6,-15,1,5000,0\n"
WITH_COSTS = f"""{ACCOUNT}
        now.expenses = now.lives * now.inflation * (basis.maintenance / 12 + basis.expense_factor)
"""

YEARLY = PAGE.with_name("own-products.md").read_text(encoding="utf-8")
BOND, OLDER = re.findall(r"```python\n(.*?)```", YEARLY, re.DOTALL)
BOND = BOND.replace("class IndexBond(", "class BasicTerm(")
BONDS = """[portfolio.p]
product = "own"
policies = "p.csv"
mortality = "mortality.csv"
lapse = 0.05
cost = 20
"""


def bonds(folder):
    rows = "policy_id,sex,age,years_left,sum\nA,M,60,14,9000\nB,F,50,5,4000\n"
    return with_capital(folder, BONDS, p=rows)


def assert_margin_is_that_of_brute_force(close):
    margin = calculate(close).position.workings.risk_margin
    assert margin.on_drivers == []
    assert margin.total == pytest.approx(brute_force_margin(close), rel=0.02)


def test_a_monthly_product_carries_its_variables_and_prices_forward(tmp_path, install):  # noqa: F811
    install(WITH_COSTS)
    folder = with_term(tmp_path / "close", policies=SAVERS)
    close = later = load_close(folder, ACCOUNTS)
    for months in (7, 24):
        rolled = rolled_forward(later, months)
        assert abs(rolled.flows["term"].outstanding) < 1e-8 * 9000
        later = rolled.close
    rows = later.portfolios["term"].policies
    expected = 9000 * (1.03 ** (1 / 12) * 0.999) ** 31
    assert rows["now.fund"][0] == pytest.approx(expected, rel=1e-12)
    assert_margin_is_that_of_brute_force(close)

    new = "orsa.new_business=[{portfolio='term', policies='policies.csv', received=23000}]"
    path = "orsa.path=[{name='a', year=1, set=['portfolio.term.kept=0.020000000001']}]"
    orsa = study(load_close(folder, [*ACCOUNTS, new, path]), 2)[0]
    assert orsa.paths[0].years[2].best_estimate == pytest.approx(orsa.years[2].best_estimate)


def test_a_month_that_counts_from_today_is_not_aged(tmp_path, install):  # noqa: F811
    install(ACCOUNT + "        now.annuities = now.lives * now.month\n")
    close = load_close(with_term(tmp_path / "close", policies=SAVERS), ACCOUNTS)
    with pytest.raises(InputError, match="cannot be rolled forward"):
        rolled_forward(close)


def test_a_yearly_product_is_aged_if_it_says_how(tmp_path, install):  # noqa: F811
    folder = bonds(tmp_path / "close")
    install(BOND)
    assert value(folder, PROJECTED).results.solvency.risk_margin.on_drivers == ["p"]
    install(BOND + "\n" + OLDER)  # which forgets the index so far
    assert "p: policies keep their value as they age" in failed(value(folder).results)
    install(BOND.replace("bonus = 0.5", "bonus = 0") + "\n" + OLDER)
    assert "p: policies keep their value as they age" not in failed(value(folder).results)
    assert_margin_is_that_of_brute_force(load_close(folder, [PROJECTED]))
