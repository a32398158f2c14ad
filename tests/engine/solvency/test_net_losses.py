"""A fund's net loss is the fall in own funds of a close whose inputs were changed by hand."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.api import load_close, value_close
from tests.engine.products import savers
from tests.engine.products.with_profit import funds
from tests.engine.solvency.closes import CAPITAL, exactly
from tests.folders import failed, value

FUND = funds.FUND | {"surplus_fund_is_own_funds": False}
RATED = {"credit_quality": 3, "issuer_kind": "corporate", "equity_type": "type_1"}
ASSETS = [
    funds.asset("A", "cash", 90e3, 90e3, issuer="Bank", currency="USD"),
    funds.asset(
        "B",
        "bond",
        330e3,
        300e3,
        issuer="Mill",
        nominal=330e3 * 1.02**8,
        coupon=0,
        maturity_years=8,
    ),
    funds.asset("E", "equity", 70e3, 45e3, issuer="Mine", income_yield=0.03),
    funds.asset(
        "G", "property", 50e3, 42e3, issuer="Hall", income_yield=0.04, depreciation_years=3
    ),
]
POLICIES = [p | {"duration_months": p["duration_months"] // 12 * 12} for p in funds.policies(9, 1)]


def loaded(folder, fund=FUND, portfolios=None, assets=ASSETS, overrides=(), **more):
    """No rule aims at today's allocation, which a stress keeps and changed inputs would not."""
    portfolios, rows = (
        portfolios or {"p": (funds.ENDOWMENTS, POLICIES)},
        [a | RATED for a in assets],
    )
    close = load_close(
        funds.write(folder, fund, rows, portfolios, capital=CAPITAL, **more), overrides
    )
    unbounded = {"f": close.settings.fund["f"].model_copy(update={"allocation_band": 1e9})}
    return replace(close, settings=close.settings.model_copy(update={"fund": unbounded}))


def own_funds(results):
    """A stress leaves the risk margin as it is (Art. 83), and these closes pay no tax."""
    return results.solvency.balance_sheet.excess + results.technical_provisions.risk_margin


def after_falls(close, **falls):
    """The close with these assets lower by these amounts, and their book values as they were."""
    lost = np.array([falls.get(each, 0.0) for each in close.assets["asset_id"]])
    assets = close.assets.with_columns(market_value=close.assets.market_value - lost)
    return value_close(replace(close, assets=assets)).results


@pytest.fixture(scope="module")
def close(tmp_path_factory):
    return loaded(tmp_path_factory.mktemp("fund"))


@pytest.fixture(scope="module")
def base(close):
    return value_close(close).results


@pytest.mark.parametrize(
    ("stress", "falls"),
    [
        ("equity_type_1", {"E": 0.41 * 70e3}),
        ("property", {"G": 0.25 * 50e3}),
        ("spread", {"B": (0.125 + 0.015 * (8 / 1.02 - 5)) * 330e3}),
        ("currency_down_USD", {"A": 0.25 * 90e3}),
        ("currency_up_USD", {"A": -0.25 * 90e3}),
    ],
)
def test_a_fall_in_assets(close, base, stress, falls):
    outcome, changed = base.solvency.stresses[stress], after_falls(close, **falls)
    assert outcome.net_loss == exactly(own_funds(base) - own_funds(changed))
    assert abs(outcome.net_loss) < abs(outcome.gross_loss)
    assert not [name for name in failed(changed) if "leakage" not in name]


@pytest.mark.parametrize("stress", ["interest_up", "interest_down"])
def test_a_shocked_curve(close, base, stress, tmp_path):
    shocks, years = close.rules.value("market", "interest"), np.arange(1, 151)
    share = np.interp(years, shocks["maturities"], shocks[stress.removeprefix("interest_")])
    rates = 0.02 + (np.maximum(0.02 * share, 0.01) if stress == "interest_up" else -0.02 * share)
    curve = pd.DataFrame({"maturity": years, "rate": rates}).to_csv(index=False)
    changed = loaded(tmp_path, tables={"curve": curve})
    after = after_falls(changed, B=330e3 * (1 - (1.02 / (1 + rates[7])) ** 8))
    assert base.solvency.stresses[stress].net_loss == exactly(own_funds(base) - own_funds(after))


def test_concentration_is_the_whole_net_loss_name_by_name(close, base):
    charges = {
        "B": 0.27 * (330e3 - 0.015 * 450e3),
        "E": 0.27 * (70e3 - 0.015 * 450e3),
        "G": 0.12 * (50e3 - 45e3),
    }
    net = [own_funds(base) - own_funds(after_falls(close, **{k: v})) for k, v in charges.items()]
    assert [each.net_charge for each in base.solvency.concentrations] == exactly(net)
    assert base.scr.net.market.concentration == exactly(math.hypot(*net))
    assert base.scr.market.concentration == exactly(math.hypot(*charges.values()))


def test_a_fund_absorbs_the_default_of_its_bank(close, base):
    charge = 3 * 90e3 * math.sqrt(0.0024 * (1 - 0.0024))  # of one name, at step 3
    assert base.scr.default == exactly(charge)
    assert base.scr.net.default == exactly(
        own_funds(base) - own_funds(after_falls(close, A=charge))
    )
    assert 0 < base.scr.net.default < 0.9 * charge


@pytest.mark.parametrize(
    ("row", "charge"),
    [
        ({"class": "mortgage", "collateral": 25e3}, 0.15 * (60e3 - 0.8 * 25e3)),
        # A swap that does not qualify mitigates nothing, so 90% of its value is at risk.
        (
            {"class": "swap", "side": "receive", "issuer": "Dealer", "hedge": "not_qualifying"},
            3 * 0.9 * 60e3 * math.sqrt(0.0024 * (1 - 0.0024)),
        ),
    ],
)
def test_a_fund_absorbs_the_default_of_a_borrower_or_a_dealer(tmp_path, row, charge):
    nominal = 60e3 if row["class"] == "mortgage" else 6e5
    held = funds.asset("M", "", 60e3, 60e3, nominal=nominal, coupon=0.03, maturity_years=12) | row
    close = loaded(tmp_path, assets=[*ASSETS[1:], held])
    base = value_close(close).results
    assert base.scr.default == exactly(charge)
    net = own_funds(base) - own_funds(after_falls(close, M=charge))
    assert base.scr.net.default == exactly(net)
    assert net < 0.95 * charge


def scaled(rates, factor):
    return [factor * rate for rate in rates]


LAPSE, DEATHS = funds.ENDOWMENTS["lapse"], funds.ENDOWMENTS["mortality_factor"]
# Tariffs on which the fund as a whole loses from these stresses.
TARIFFS = {
    "lapse_up": {"surrender_penalty": 0},
    "lapse_down": {"surrender_penalty": 0.5},
    "longevity": {"expenses": {"maintenance": 30_000}},
}
BY_HAND = {
    "mortality": {"mortality_factor": scaled(DEATHS, 1.15)},
    "longevity": {"mortality_factor": scaled(DEATHS, 0.8)},
    "lapse_up": {"lapse": scaled(LAPSE, 1.5)},
    "lapse_down": {"lapse": scaled(LAPSE, 0.5)},
    "expense": {"expenses": {"maintenance": 33, "inflation": 0.03}},
}


def with_catastrophe(policy):
    """Return the settings that add 0.15 points to q in the policy's coming year."""
    year, factors = policy["duration_months"] // 12, [*DEATHS, *DEATHS[-1:] * 30]
    factors[year] += 0.0015 / savers.q(policy["sex"], policy["age_at_entry"] + year)
    return {"mortality_factor": factors}


@pytest.mark.parametrize("risk", [*BY_HAND, "catastrophe"])
def test_a_stress_of_the_basis(risk, tmp_path):
    """The policies that it picks each become a portfolio with other assumptions."""
    tariff, fund = funds.ENDOWMENTS | TARIFFS.get(risk, {}), FUND | {"dynamic_lapse": None}
    rows = [p | {"age_at_entry": 55} for p in POLICIES]
    before = value_close(loaded(tmp_path / "before", fund, {"p": (tariff, rows)}))
    column = f"options_{risk}" if risk.startswith("lapse") else f"loss_{risk}"
    portfolios = {
        f"p{n}": (
            tariff | ((BY_HAND.get(risk) or with_catastrophe(policy)) if picked else {}),
            [policy],
        )
        for n, (policy, picked) in enumerate(zip(rows, before.policies[column] != 0, strict=True))
    }
    fund |= {"investment_expenses": 0.0022} if risk == "expense" else {}
    after = value_close(loaded(tmp_path / "after", fund, portfolios)).results
    fall = own_funds(before.results) - own_funds(after)
    assert getattr(before.results.scr.net.life, risk) == exactly(fall)
    assert fall > 0.01


def test_a_mass_lapse(tmp_path):
    """Without a penalty the leavers take their book provisions, and no more, out of the cash."""
    tariff = funds.ENDOWMENTS | {"surrender_penalty": 0, "paid_up_right": False}
    fund = FUND | {"surplus_fund": 0, "investment_expenses": 0}

    def assets(cash):
        """With books below the provisions, so that the fund has the whole of each position."""
        return [
            ASSETS[0] | {"market_value": cash, "book_value": cash},
            ASSETS[1] | {"book_value": 150e3},
        ]

    before = value_close(
        loaded(tmp_path / "before", fund, {"p": (tariff, POLICIES)}, assets(200e3))
    )
    leaving = 0.4 * (before.policies["surrender_value"] > before.policies["best_estimate"])
    paid = (leaving * before.policies["surrender_value"]).sum()
    rows = [
        p | {"count": p["count"] * (1 - share)} for p, share in zip(POLICIES, leaving, strict=True)
    ]
    after = value_close(
        loaded(tmp_path / "after", fund, {"p": (tariff, rows)}, assets(200e3 - paid))
    ).results
    assert before.results.scr.net.life.lapse_mass == exactly(
        own_funds(before.results) - own_funds(after)
    )
    assert paid > 0


def test_a_funds_gain_offsets_no_other_portfolio(tmp_path):
    """Without a penalty, fewer lapses are a gain for the fund as a whole."""
    term = {"product": "term", "lapse": 0.1, "expenses": {"maintenance": 0}}
    row = {"policy_id": "T", "sex": "M", "age_at_entry": 40, "term_years": 20, "duration_months": 0}
    portfolios = {
        "p": (funds.ENDOWMENTS | {"surrender_penalty": 0}, funds.policies(9, 1)),
        "t": (term, [row | {"sum_assured": 1e6, "annual_premium": 0}]),
    }
    both = value_close(loaded(tmp_path / "both", portfolios=portfolios))
    alone = [
        value(
            savers.write(tmp_path / str(rate), {"t": (term | {"lapse": rate}, portfolios["t"][1])})
        ).results
        for rate in (0.1, 0.05)
    ]
    rise = alone[1].technical_provisions.best_estimate - alone[0].technical_provisions.best_estimate
    assert both.policies.query("portfolio == 'p'")["options_lapse_down"].any()
    assert [both.results.scr.life.lapse_down, both.results.scr.net.life.lapse_down] == exactly(
        [rise] * 2
    )


def test_the_risk_margin_is_the_same_without_the_va(tmp_path):
    def results(*more):
        overrides = ["curve.extrapolation=smith-wilson", "curve.ufr=0.033", *more]
        tables = {"curve": "maturity,rate\n1,0.02\n20,0.025\n"}
        return value_close(loaded(tmp_path, overrides=overrides, tables=tables)).results

    plain, with_va = results(), results("curve.volatility_adjustment=true", "curve.va=0.003")
    assert with_va.solvency.risk_margin == plain.solvency.risk_margin
    assert with_va.technical_provisions.best_estimate < plain.technical_provisions.best_estimate
