"""The product of docs/own-monthly-products.md, and what a reader might make of it."""

import importlib
import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.api import InputError, load_close
from lidstone.engine.products import catalogue
from lidstone.engine.products.protocol import Economy
from tests.folders import HEADER, failed, faults, value, write_close

PAGE = Path(__file__).resolve().parents[3] / "docs/own-monthly-products.md"
FILES = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL))
BASIC_TERM = "# basic_term.py\n" + FILES["basic_term.py"]
OWN = "portfolio.term.product=own"
NUMBERS = itertools.count()

ACCOUNT = """
from lidstone.engine import plugin


def credited(fund, interest, fee):
    return fund * (1 + interest) * (1 - fee)


class AccountSettings(plugin.MonthlySettings):
    fee: plugin.Shares = plugin.setting("Monthly fee on the fund")
    kept: float = plugin.setting("Share of the fund kept on surrender", default=0.0)


class BasicTerm(plugin.MonthlyProduct):
    title, settings_type = "Account", AccountSettings
    columns = (plugin.amount_column("sum_assured", "The fund today"),)
    carried = {"fund": "sum_assured"}

    @staticmethod
    def month(policy, basis, now):
        now.death_benefit, now.surrender_value = now.fund, (1 - basis.kept) * now.fund
        now.fund = credited(now.fund, now.interest, basis.fee)
        deaths = now.lives * basis.death_rate
        lapses = (now.lives - deaths) * basis.lapse_rate
        now.lives -= deaths + lapses
        now.death_claims, now.surrenders = deaths * now.fund, lapses * (1 - basis.kept) * now.fund
        if now.duration_months == 12 * policy.term_years - 1:
            now.maturities = now.lives * now.fund
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Offers a module's class BasicTerm as the product `own`."""
    monkeypatch.syspath_prepend(tmp_path)
    products = catalogue.products()

    def offer(source):
        name = f"own_{next(NUMBERS)}"
        (tmp_path / f"{name}.py").write_text(source, encoding="utf-8")
        importlib.invalidate_caches()
        product = importlib.import_module(name).BasicTerm
        monkeypatch.setattr(catalogue, "products", lambda: products | {"own": product})

    return offer


def test_the_page_needs_under_eighty_lines():
    assert sum(text.count("\n") for text in FILES.values()) < 80


def test_every_row_matches_lifelib(shared, install):
    install(BASIC_TERM)
    expected = pd.read_csv(shared / "closes/term/expected.csv", dtype={"policy_id": str})
    ours = (
        value(shared / "closes/term", OWN).policies.set_index("policy_id").loc[expected.policy_id]
    )
    components = ["premiums", "claims", "expenses", "commissions"]
    gross = expected[components].sum(axis=1).to_numpy()
    for column in [*components, "best_estimate"]:
        assert (abs(ours[column].to_numpy() - expected[column]) <= 1e-9 * gross).all()


def test_it_is_stressed_and_bounded_like_the_product_term(tmp_path, install):
    install(BASIC_TERM)
    folder = write_close(tmp_path / "close")
    for more in (["portfolio.term.commission=[0.5, 0.1]"], ["portfolio.term.contract_boundary=2"]):
        term, ours = value(folder, *more), value(folder, OWN, *more)
        assert failed(ours.results) == []
        for name in term.policies.select_dtypes(float):
            assert ours.policies[name].tolist() == pytest.approx(
                term.policies[name].tolist(), abs=1e-8
            ), name


def test_an_account_without_fees_is_worth_its_fund(tmp_path, install):
    install(ACCOUNT)
    folder = write_close(
        tmp_path / "close",
        policies=HEADER + "A,M,40,10,14,2,1000,0\n",
        fees="policy_year,fee\n1-2,0\n3,0.5\n",
    )
    settings = [OWN, "portfolio.term.claims_paid=end"]
    for more in (["fee=0"], ["fee=fees.csv", "contract_boundary=0.8"]):
        ours = value(folder, *settings, *(f"portfolio.term.{each}" for each in more))
        assert ours.policies.best_estimate[0] == pytest.approx(2000, rel=1e-12)
        assert failed(ours.results) == []
    close = load_close(
        folder, [*settings, "portfolio.term.fee=fees.csv", "portfolio.term.kept=0.1"]
    )
    portfolio = close.portfolios["term"]
    shown = portfolio.product.workings(portfolio.policies, Economy(close.market.curve))
    month = np.arange(1, 13)
    assert shown["fund"][:12] == pytest.approx(
        1000 * 1.03 ** (month / 12) / 2.0 ** np.maximum(month - 10, 0)
    )
    assert shown["surrender_value"][0] == 900


def test_a_cost_that_escapes_the_expense_stress_fails_a_control(tmp_path, install):
    install(BASIC_TERM.replace("basis.acquisition", "100"))
    assert failed(value(write_close(tmp_path / "close"), OWN).results) == [
        "term: all expenses follow the expense stress"
    ]


@pytest.mark.parametrize(
    ("right", "wrong", "line", "cause"),
    [
        ("basis.death_rate", "basis.deth_rate", 14, "did you mean 'basis.death_rate'?"),
        ("now.inflation", "basis.inflation", 19, "did you mean 'now.inflation'?"),
        ("now.death_benefit = ", "policy.count = ", 22, "policy.count cannot be set"),
        ("now.death_benefit = ", "now.age = ", 22, "now.age cannot be set"),
        ("now.death_benefit = ", "benefit = ", 13, "never sets now.death_benefit"),
        ("now.lives *= ", "lives = ", 13, "never sets now.lives"),
        ("month(policy", "month(self, policy", 13, "must take policy, basis, now"),
        ("*= staying", "*= stayng", 25, "'stayng' is not defined; did you mean 'staying'?"),
        ("now.duration_months == 0", "policy.sex == 'M'", 20, "a choice is its position"),
        ("= policy.sum_assured", "= 'a lot' * deaths", 22, "cannot be compiled"),
    ],
)
def test_a_mistake_is_refused_with_its_line(tmp_path, install, right, wrong, line, cause):
    install(BASIC_TERM.replace(right, wrong))
    (fault,) = faults(write_close(tmp_path / "close"), OWN)
    assert re.match(rf"close.toml, key portfolio.term.product: own_\d+.py, line {line} \(", fault)
    assert cause in fault


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ("= policy.sum_assured / (now.age - 57)", "divide by zero"),
        ("= (1.0, 2.0)[now.age // 57 * 2]", "index out of range"),
    ],
)
def test_a_mistake_that_one_policy_meets_names_it_and_the_line(tmp_path, install, wrong, cause):
    install(BASIC_TERM.replace("= policy.sum_assured", wrong))
    with pytest.raises(InputError) as refusal:
        value(write_close(tmp_path / "close"), OWN)
    assert re.match(
        rf"policies.csv, row 3, policy B: own_\d+.py, line 22 .*{cause}.*, in month 24",
        str(refusal.value),
    )
