"""A book that is rolled forward, against files aged by hand and against its own projection."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from lidstone.engine.analyses.roll_forward import Conduct, rolled_forward
from lidstone.engine.api import InputError, load_close, value_close, write_example
from lidstone.engine.close.plan import calculate
from lidstone.engine.products.with_profit.fund.layout import FundItem
from lidstone.engine.valuation.aged_units import FundOutlook, with_rows
from tests.engine.products import annuities, savers
from tests.engine.products.traditional.books import MAKEHAM, SPOUSE, book
from tests.engine.products.with_profit import funds
from tests.engine.solvency.closes import CASH, NAMED, supplied, with_capital, with_term
from tests.folders import HEADER, value

NEXT_YEAR = "valuation_date=2027-06-30"


def by_hand(expected):
    return pytest.approx(expected, rel=1e-8)


def rows_of(close, name="p"):
    rows = close.portfolios[name].policies
    return {
        each: {column: cells[i] for column, cells in rows.columns.items()}
        for i, each in enumerate(rows.ids.to_pylist())
    }


def test_a_term_close_equals_its_files_aged_by_hand(tmp_path):
    def staying(age, lapse):
        return (1 - 0.0001 * 1.08 ** (age - 10)) * (1 - lapse)

    def curve(forwards):
        rates = np.cumprod(1 + forwards) ** (1 / np.arange(1, len(forwards) + 1)) - 1
        return "maturity,rate\n" + "".join(f"{n},{r:.17g}\n" for n, r in enumerate(rates, 1))

    forwards = 0.01 + 0.0003 * np.arange(61)
    a = 2 * staying(41, 0.05) ** (10 / 12) * staying(42, 0.05) ** (2 / 12)
    b, c = staying(55, 0.1), 3 * staying(30, 0.1) ** (9 / 12)
    aged = (
        f"A,M,40,10,26,{a!r},100000,400\nB,F,55,5,12,{b!r},50000,90\nC,M,30,20,9,{c!r},80000,700\n"
    )
    hand = with_term(tmp_path / "hand", policies=HEADER + aged, curve=curve(forwards[1:]))
    costs = "portfolio.term.expenses.maintenance=24.48"
    expected = value(hand, NEXT_YEAR, costs, "rules=2016").results

    today = load_close(with_term(tmp_path / "today", curve=curve(forwards)))
    found = value_close(rolled_forward(today).close).results
    assert found.valuation_date == date(2027, 6, 30)
    assert found.technical_provisions.best_estimate == by_hand(
        expected.technical_provisions.best_estimate
    )
    assert found.scr.life.model_dump() == by_hand(expected.scr.life.model_dump())
    assert found.technical_provisions.risk_margin == by_hand(
        expected.technical_provisions.risk_margin
    )


SAVER = {"policy_id": "A", "sex": "M", "age_at_entry": 40, "term_years": 10, "count": 1}
SAVER |= {"duration_months": 36, "premium": 1000, "fund_value": 5000}
Q = savers.q("M", 43)


def test_a_universal_life_fund_is_charged_and_credited(tmp_path):
    settings = {"product": "universal_life", "premium_type": "regular", "lapse": 0.1}
    settings |= {"investment_margin": 0.005, "charges": {"yearly_on_premium": 0.04}}
    settings |= {"expenses": {"maintenance": 20}}
    policy = SAVER | {"sum_assured": 10_000, "guaranteed_rate": 0.01}
    close = load_close(savers.write(tmp_path, {"p": (settings, [policy])}))
    row = rows_of(rolled_forward(close).close)["A"]
    assert row["count"] == by_hand((1 - Q) * 0.9)
    assert row["fund_value"] == by_hand((5000 + 960 - 10_000 * Q / 1.01) * 1.015)


@pytest.fixture
def unit_linked(tmp_path):
    settings = {"product": "unit_linked", "premium_type": "regular", "surrender": 0.1}
    settings |= {"paid_up": 0.2, "death_factor": 1, "bond_fund_years": 5}
    settings |= {"fees": {"on_premium": 0.02, "fixed": 10, "on_fund": 0.01}}
    settings |= {"expenses": {"maintenance": 20}, "paid_up_floors": "pro_rata"}
    policy = SAVER | {"equity_share": 0.5, "payout_years": 1, "may_surrender": True}
    policy |= {"may_stop_premiums": True, "maturity_guarantee": 9000, "roll_up": 0.01}
    return savers.write(tmp_path, {"p": (settings | {"contract_boundary": "maturity"}, [policy])})


def test_a_unit_linked_row_parts_into_those_who_pay_and_those_who_have_stopped(unit_linked):
    paying, stopped = rows_of(rolled_forward(load_close(unit_linked)).close).values()
    staying, fund = (1 - Q) * 0.9, (5000 + 980 - 10) * 1.02 * 0.99
    shown = ("count", "premium", "fund_value", "maturity_guarantee")
    assert [paying[key] for key in shown] == by_hand([0.8 * staying, 1000, fund, 9090])
    assert [stopped[key] for key in shown] == by_hand([0.2 * staying, 0, fund, 0.4 * 9090])


def test_premiums_end_at_the_contract_boundary_unless_it_is_renewed(unit_linked):
    close = load_close(unit_linked, ["portfolio.p.contract_boundary=1"])
    assert [row["premium"] for row in rows_of(rolled_forward(close).close).values()] == [0]
    renewed = rolled_forward(close, 12, Conduct(renewals=True)).close
    assert [row["premium"] for row in rows_of(renewed).values()] == [1000, 0]
    assert renewed.portfolios["p"].product.settings.contract_boundary == 1


def test_a_pensioner_leaves_a_beneficiary(tmp_path):
    """He has 24 monthly payments to come, of which 18 are guaranteed."""
    terms = {"TARIFF": "TRSH", "BEN_TRM_AC": 5, "FAM_TRM_AC": 4.5, "STATUS": "POPU"}
    terms |= {"DOB1_YEAR": 1958, "PRMANN": 0, "PRMTRM": 0}
    policy = annuities.record(**terms)
    close = load_close(annuities.write_annuities(tmp_path, [policy]))
    alive, dead = rows_of(rolled_forward(close).close, "annuity").values()
    living = annuities.makeham(1, 80)
    staying = living(69 * 12) / living(68 * 12)
    assert [alive["count"], dead["count"]] == by_hand([staying, 1 - staying])
    assert (dead["BEN_1ST"], dead["BEN_TRM_AC"], dead["FAM_TRM_AC"]) == by_hand((100, 0.5, 0.5))


def assert_nothing_is_lost(close, *periods):
    """What the aged book is worth and what was paid until then add up to today's value."""
    for months in periods:
        rolled = rolled_forward(close, months)
        for name, flows in rolled.flows.items():
            assert abs(flows.outstanding) < 1e-8 * sum(map(abs, flows.amounts.values())), name
        for name, each in rolled.close.portfolios.items():
            rows = each.policies
            assert len(set(rows.ids.to_pylist())) == len(rows)
            assert not [f.column for f in each.product.row_faults(rows) if f.broken.any()], name


@pytest.mark.parametrize("setting", ["leave_in_payout=true", "contract_boundary=2"])
def test_annuities_of_every_kind_keep_their_value(tmp_path, setting):
    costs = "portfolio.annuity.expenses={maintenance=30, inflation=0.02}"
    folder = annuities.write_annuities(tmp_path, annuities.every_kind())
    assert_nothing_is_lost(load_close(folder, [costs, f"portfolio.annuity.{setting}"]), 3, 24, 132)


@pytest.mark.parametrize("boundary", ["maturity", 2])
def test_traditional_contracts_keep_their_value(tmp_path, boundary):
    cover = {"sum_assured": 50_000, "annual_premium": 1500, "term_years": 20}
    annuity = {"annual_annuity": 1200, "escalation": 0.02, "guarantee_months": 120}
    rows = [
        cover | {"survival_benefit": "sum_assured", "duration_months": 17, "sum_indexation": 0.03},
        cover | SPOUSE | {"status": "first_death", "premiums_per_year": 1, "duration_months": 5},
        cover | {"death_benefit": "loan", "loan_rate": 0.04, "duration_months": -4},
        cover | {"death_benefit": "income", "sum_assured": 2000, "may_stop_premiums": "no"},
        annuity | SPOUSE | {"status": "reversionary", "dependant_share": 0.6, "age_at_entry": 70},
        annuity | {"deferred_years": 3, "annual_premium": 9000, "timing": "arrears"},
    ]
    settings = {"lapse": [0.1, 0.04], "paid_up": 0.05, "contract_boundary": boundary}
    settings |= {"terms": {"technical_rate": 0.02}}
    settings |= {"tariff": {"mortality": MAKEHAM, "premium_loading": 0.1}}
    settings |= {"expenses": {"maintenance": 40, "per_claim": 100, "inflation": 0.02}}
    assert_nothing_is_lost(load_close(book(tmp_path, rows, **settings)), 7, 24, 72)


@pytest.mark.parametrize("boundary", ["maturity", "2"])
def test_savings_and_multi_state_policies_keep_their_value(tmp_path, boundary):
    """Between anniversaries, claims would be outstanding. So each policy stands at one."""
    write_example(tmp_path, 180)
    names = ("universal_life", "unit_linked", "income_protection")
    changes = [f"portfolio.{name}.contract_boundary={boundary}" for name in names[:2]]
    changes += [f"portfolio.{name}.investment_expenses=0" for name in names[1:]]
    close = load_close(tmp_path, changes)
    portfolios = {name: close.portfolios[name] for name in names}
    for name in names[:2]:
        own, rows = portfolios[name], portfolios[name].policies
        rows = rows.with_columns(duration_months=rows["duration_months"] // 12 * 12)
        portfolios[name] = with_rows(own, own.product, rows)
    settings = close.settings.model_copy(update={"fund": None, "capital": None})
    close = replace(close, settings=settings, portfolios=portfolios, assets=None)
    assert_nothing_is_lost(close, 12, 180)


ENDOWMENTS = [
    row | {"duration_months": row["duration_months"] // 12 * 12} for row in funds.policies(9, 1)
]
ACCOUNT = {"policy_id": "S", "sex": "F", "age_at_entry": 50, "duration_months": 40, "count": 9}
ACCOUNT |= {"account_value": 40_000, "annual_premium": 900, "annual_withdrawal": 300}
ACCOUNT |= {"minimum_rate": 0.005, "charge": 0.004, "term_years": 20}
PENSION = {"policy_id": "T", "sex": "M", "age_at_entry": 50, "duration_months": 30, "count": 20}
PENSION |= {"annual_annuity": 3000, "deferred_years": 5, "annual_premium": 9000}
PENSION |= {"technical_rate": 0.01, "bonus_share": 0.05, "term_years": 25}
PENSIONS = {"product": "traditional_with_profit", "fund": "f", "paid_up": 0.05, "lapse": 0.02}
PENSIONS |= {"tariff": {"mortality": "mortality.csv", "premium_loading": 0.05}}
ACCOUNTS = {"product": "savings_account", "fund": "f", "lapse": 0.04, "partial_surrender": 0.02}


@pytest.mark.parametrize(
    "members",
    [
        (funds.ENDOWMENTS, ENDOWMENTS),
        (funds.ENDOWMENTS | {"bonus": "compound", "contract_boundary": 2}, ENDOWMENTS),
        (ACCOUNTS | {"expenses": {"maintenance": 20}}, [ACCOUNT]),
        (PENSIONS | {"bonus": "compound", "expenses": {"maintenance": 20}}, [PENSION]),
    ],
)
def test_a_fund_s_policies_have_the_provisions_of_its_own_books(tmp_path, members):
    """The fund's kernel reaches them through its matrices of obligations, and not by policy."""
    close = load_close(funds.write(tmp_path, portfolios={"p": members}))
    books = FundOutlook(close.units["fund f"], close.market).record
    for year in (1, 4):
        rolled = rolled_forward(close, 12 * year)
        fund = rolled.close.funds["f"]
        assert abs(rolled.flows["p"].outstanding) < 1e-8 * fund.provisions
        owed = books[FundItem.GUARANTEED_STOCK, year] + books[FundItem.NEW_BONUSES, year]
        assert fund.provisions == by_hand(owed)
        assert fund.positions.market_value.sum() == by_hand(books[FundItem.MARKET_VALUE, year])
        assert fund.positions["book_value"].sum() == by_hand(books[FundItem.BOOK_VALUE, year])


def test_assets_age_and_the_excess_earns_the_risk_free_rate(tmp_path):
    debt = {"holder": "shareholders", "class": "bond", "issuer_kind": "corporate", **NAMED}
    debt |= {"nominal": 1000, "coupon": 0.05, "market_value": 1000}
    bonds = [
        debt | {"asset_id": "B", "maturity_years": 4},
        debt | {"asset_id": "L", "maturity_years": 4, "redemption": "linear"},
        debt | {"asset_id": "S", "maturity_years": 1},
    ]
    close = load_close(with_term(tmp_path, *bonds))

    def excess(each):
        return each.assets.market_value.sum() - calculate(each).provisions.best_estimate

    later = rolled_forward(close).close
    assert excess(later) == by_hand(1.03 * excess(close))
    columns = (later.assets[key] for key in ("asset_id", "market_value", "nominal"))
    held = {name: tuple(amounts) for name, *amounts in zip(*columns, strict=True)}
    assert "S" not in held
    assert [*held["B"], *held["L"]] == by_hand([1000, 1000, 750, 750])
    assert held["C"][0] == by_hand(1.03 * CASH["market_value"])
    with_spreads = rolled_forward(close, 12, Conduct(spreads_earned=0.5)).close
    assert excess(with_spreads) - excess(later) == by_hand(0.5 * 3000 * 0.02)


def test_externally_modelled_business_is_refused_by_name(tmp_path):
    section, rows = supplied({})
    with pytest.raises(InputError, match=r"portfolio\.x: cannot be rolled forward"):
        rolled_forward(load_close(with_capital(tmp_path, section, x=rows)))
