"""Each sensitivity of the example against a close whose files were changed by hand."""

import re

import pytest

from lidstone.engine.analyses.quarter import close_and_analyse
from lidstone.engine.api import load_close, what_if
from lidstone.engine.close.runner import RememberingRunner
from tests.engine.analyses.by_hand import (
    SMALL,
    copy_of,
    edit,
    figures,
    figures_of,
    move_assets,
    scaled_settings,
)

pytestmark = pytest.mark.slow

MARKET = {"rates": -0.005, "spreads": 0.005, "equity": -0.25, "property": -0.1, "ufr": -0.005}
BASIS = {"lapses": 0.1, "expenses": 0.2, "mortality": -0.1}


@pytest.fixture(scope="module")
def answers(example):
    asked = [
        {"name": "market", **MARKET, "va": 0.002, "symmetric_adjustment": "follows"},
        {"name": "basis", **BASIS},
        {
            "name": "both",
            "equity": 0.2,
            "set": ["portfolio.term.lapse=0.2", "capital.tax.rate=0.3"],
        },
    ]
    return {each.name: each for each in what_if(load_close(example, SMALL), asked).sensitivities}


def basic_rates(folder, *overrides):
    return load_close(folder, [*SMALL, *overrides]).market.risk_free.basic.rates


def test_a_move_of_the_whole_market(example, answers, tmp_path):
    folder = copy_of(example, tmp_path)
    edit(folder, "curve.csv", lambda table: {"rate": (table["rate"] - 0.005).round(5)})
    after = basic_rates(folder, "curve.ufr=0.028")
    move_assets(folder, basic_rates(example), after, spreads=0.005, equity=-0.25, property=-0.1)
    # An adjustment of 5% puts the index at 118% of its mean. At 88.5% it is ½·(−11.5% − 8%).
    settings = "curve.ufr=0.028", "curve.va=0.002", "capital.symmetric_adjustment=-0.0975"
    assert figures(answers["market"]) == figures_of(folder, *settings)


def test_a_move_of_the_whole_basis(example, answers, tmp_path):
    folder = copy_of(example, tmp_path)
    contract = (folder / "income_protection.toml").read_text()
    for before, after in (
        ("scale = 0.85", "scale = 0.765"),
        ("a = 0.012, b = 0.00004", "a = 0.0108, b = 0.000036"),
        ("b = 0.2, c = -0.045", "b = 0.22, c = -0.045"),
    ):
        assert before in contract
        contract = contract.replace(before, after)
    (folder / "income_protection.toml").write_text(contract)

    def ending(pattern):
        return re.compile(rf"\.({pattern})$").search

    costs = r"expenses\.(?!inflation)\w+|investment_expenses|expense_loading|annual_cost"
    settings = [
        *scaled_settings(folder, 1.1, ending("lapse|surrender|partial_surrender|transfer|paid_up")),
        *scaled_settings(folder, 1.2, ending(costs)),
        *scaled_settings(folder, 0.9, ending("mortality_factor")),
        # The reinsurer's rates stay, and are stated as a multiple of the expected claims.
        *scaled_settings(folder, 1 / 0.9, ending("risk_premium")),
        *(
            f"portfolio.annuity.accounting.{code}.{loading}"
            for code in ("B01", "B02", "B03", "B04", "B15")
            for loading in ("claim_factor=1.006", "premium_factor=0.976")
        ),
        *(
            f"portfolio.{name}.mortality_factor=0.9"
            for name, section in load_close(folder, SMALL).document["portfolio"].items()
            if "mortality" in section and "mortality_factor" not in section
        ),
    ]
    assert figures(answers["basis"]) == figures_of(folder, *settings)


def test_settings_and_a_move_at_once(example, answers, tmp_path):
    folder = copy_of(example, tmp_path)
    move_assets(folder, basic_rates(example), basic_rates(example), equity=0.2)
    expected = figures_of(folder, "portfolio.term.lapse=0.2", "capital.tax.rate=0.3")
    assert figures(answers["both"]) == expected


def test_each_column_of_s2201_and_what_is_valued_for_it(example, base):
    class Counting(RememberingRunner):
        def start(self, title, step, /, *arguments):
            known, wait = len(self._known), super().start(title, step, *arguments)
            computed.extend([title] * (len(self._known) - known))
            return wait

        def aside(self):
            computed.append("|")
            return self

    computed = []
    deduction = "capital.transitional_deduction={provisions=900000, former_provisions=860000}"
    asked = "sensitivity=[{name='a', va=0.0}, {name='b', property=-0.25}]"
    close = load_close(example, [*SMALL, deduction, asked])
    measures = close_and_analyse(close, Counting()).results.long_term_measures

    assert figures(measures.with_all) == figures_of(example, deduction)
    assert figures(measures.without_deduction) == pytest.approx(figures(base.as_answer), rel=1e-12)
    assert figures(measures.without_va) == figures_of(example, "curve.volatility_adjustment=false")
    # Once with the VA and once without: S.22.01 takes what the risk margin needed.
    quarter, no_va, property_fall = "\n".join(computed).split("|")
    assert quarter.count("Value annuity") == quarter.count("Calibrate") == 2
    assert no_va.strip() == ""
    assert all(
        "fund main" in line or "fund euro" in line for line in property_fall.strip().splitlines()
    )
