"""The walk by source, on a year that is worked out by hand."""

from dataclasses import replace

import pytest

from lidstone.engine.analyses.change import analyse
from lidstone.engine.api import load_close
from lidstone.engine.close.plan import run_close
from lidstone.engine.close.runner import RememberingRunner
from tests.engine.solvency.closes import CASH, supplied, table, with_capital
from tests.folders import HEADER, TERM, faults, flat_curve

EXPECTED, FIGURES = "Expected unwinding and release", ("best_estimate", "own_funds", "scr")
LIVES, SUM, PREMIUM, COST, TAX = 1_000, 100_000, 400, 24, 0.25
Q, LAPSE = 0.0001 * 1.08 ** (41 - 10), 0.05
BOOK = TERM.replace("inflation = 0.02", "inflation = 0") + 'claims_paid = "end"\n'
SETTINGS = [f"capital.tax.rate={TAX}", "rules=2016"]
LATER = ["valuation_date=2027-06-30", "ledger=ledger.csv", "exits=exits.csv"]
RUNNER = RememberingRunner()

pytestmark = pytest.mark.slow


def year_by_hand():
    """Return a year's amounts, what they come to at 3%, and the lives that die, lapse and stay."""
    paid, value, lives, deaths, lapses = {"premiums": 0, "claims": 0, "expenses": 0}, 0, LIVES, 0, 0
    for month in range(12):
        dying = lives * (1 - (1 - Q) ** (1 / 12))
        leaving = (lives - dying) * (1 - (1 - LAPSE) ** (1 / 12))
        paid["premiums"] += lives * PREMIUM / 12
        paid["expenses"] += lives * COST / 12
        paid["claims"] += dying * SUM
        value += lives * (PREMIUM - COST) / 12 * 1.03 ** (1 - month / 12)
        value -= dying * SUM * 1.03 ** (1 - (month + 1) / 12)
        lives, deaths, lapses = lives - dying - leaving, deaths + dying, lapses + leaving
    return paid, value, deaths, lapses, lives


def ended(folder, *overrides):
    close = load_close(folder, [*SETTINGS, *overrides])
    return close, run_close(close, RUNNER).results


def closes(
    root, ledger=(), cash=0, deaths=0, lapses=0, lives=0, rows="", change=(), both=(), **more
):
    """Return the opening and the closing end. The arguments are what differs from the expected."""
    paid, value, died, lapsed, left = year_by_hand()
    net = paid["premiums"] - paid["claims"] - paid["expenses"]
    amounts = [*paid.items(), *dict(ledger).items()]
    amounts += [("investment_income", 0.03 * CASH["market_value"] + value - net)]
    amounts += [("investment_gains", 0)]
    exits = f"A,2027-01-15,death,{died + deaths!r}\nA,2027-06-30,lapse,{lapsed + lapses!r}\n"
    row = "A,M,40,10,{},{!r}," + f"{SUM},{PREMIUM}\n"
    old = with_capital(root / "old", BOOK, policies=HEADER + row.format(12, LIVES))
    # The roll forward invests spare cash in a bond of ten years.
    bond = {"asset_id": "B", "holder": "shareholders", "class": "bond", "market_value": value}
    bond |= {"nominal": value, "coupon": 0.03, "maturity_years": 10, "issuer": "State"}
    bond |= {"issuer_kind": "eea_government", "credit_quality": 0}
    new = with_capital(
        root / "new",
        BOOK,
        policies=HEADER + row.format(24, left - deaths - lapses + lives) + rows,
        ledger="item,amount\n" + "".join(f"{item},{each!r}\n" for item, each in amounts),
        exits="policy_id,date,cause,count\n" + exits,
        **more,
    )
    held = CASH | {"market_value": 1.03 * CASH["market_value"] + cash}
    (new / "assets.csv").write_text(table(held, bond))
    return ended(old, *both), ended(new, *LATER, *both, *change)


def walked(old, new):
    return analyse(old, new, RUNNER).by_source


def moving(walk, size=1e6):
    """Return the lines that move a figure by more than rounding, but for the expected one."""
    lines = {each.name: each for each in walk.lines} | {"Unexplained": walk.unexplained}
    for key in FIGURES:
        whole = getattr(walk.closing, key) - getattr(walk.opening, key)
        assert sum(getattr(e, key) for e in lines.values()) == pytest.approx(
            whole, abs=1e-12 * size
        )
    return {
        name: each
        for name, each in lines.items()
        if name != EXPECTED and max(abs(getattr(each, key)) for key in FIGURES) > 1e-10 * size
    }


def test_a_year_on_its_own_assumptions_has_no_variance(tmp_path):
    walk = walked(*closes(tmp_path))
    assert moving(walk) == {}
    assert walk.notes == []
    assert [e.actual for e in walk.cash_flows + walk.exits] == pytest.approx(
        [e.expected for e in walk.cash_flows + walk.exits], rel=1e-9
    )
    # Before tax and the margin's release, the surplus earns the risk-free rate.
    line, surplus = walk.lines[1], walk.opening.assets - walk.opening.best_estimate
    assert line.assets - line.best_estimate == pytest.approx(0.03 * surplus, rel=1e-9)
    assert line.own_funds == pytest.approx((1 - TAX) * (0.03 * surplus - line.risk_margin))


NEW = {"rows": "N,F,30,20,1,50,80000,300\n", "cash": 1_250 - 5_000}
PLANTED = [
    ("New business", NEW | {"ledger": {"new_premiums": 1_250, "new_expenses": 5_000}}, None),
    ("Experience: deaths", {"deaths": 2, "ledger": {"claims": 2 * SUM}, "cash": -2 * SUM}, None),
    ("Experience: lapses", {"lapses": 30}, None),
    ("Experience: expenses", {"ledger": {"expenses": 800}, "cash": -800}, -600),
    ("Experience: other", {"ledger": {"premiums": 800}, "cash": 800}, 600),
    ("Experience: other", {"lives": -30}, None),
    ("Assumption changes", {"change": ["portfolio.term.mortality_factor=1.1"]}, None),
    ("Market movements", {"curve": flat_curve(0.02)}, None),
    ("Market movements", {"ledger": {"investment_income": 800}, "cash": 800}, 600),
    ("Tax", {"ledger": {"tax": 800}, "cash": -800}, -600),
    (
        "Capital flows",
        {"ledger": {"dividends": 800}, "cash": -800, "change": ["capital.tax.net_assets=-800"]},
        -800,
    ),
    (
        "Capital flows",
        {
            "ledger": {"capital": 800},
            "cash": 800,
            "change": ["capital.own_funds.subordinated_tier_2=800"],
        },
        800,
    ),
    ("Other balance-sheet items", {"change": ["capital.other.liabilities=800"]}, -600),
    ("Unexplained", {"cash": 800}, 600),
]


@pytest.mark.parametrize(("line", "deviation", "own_funds"), PLANTED)
def test_a_planted_deviation_shows_in_its_own_line_alone(tmp_path, line, deviation, own_funds):
    found = moving(walked(*closes(tmp_path, **deviation)))
    assert list(found) == [line]
    if own_funds:
        assert found[line].own_funds == pytest.approx(own_funds, abs=1e-5)


@pytest.mark.parametrize("change", ["rules=2027", "capital.risk_margin=projection"])
def test_a_new_model_changes_the_opening_and_then_only_what_is_expected(tmp_path, change):
    old, new = closes(tmp_path, change=[change])
    found = moving(walked(old, new))
    assert list(found) == ["Model changes"]
    again = ended(tmp_path / "old", change)[1].own_funds.eligible_for_scr
    assert found["Model changes"].own_funds == pytest.approx(
        again - old[1].own_funds.eligible_for_scr
    )


@pytest.mark.parametrize(
    ("treaty", "kept"), [("share=0.3", 0.7 * SUM), ("retention=40000, risk_premium=1", 40_000)]
)
def test_a_death_costs_what_the_reinsurer_leaves(tmp_path, treaty, kept):
    both = [
        "reinsurer.re.credit_quality=1",
        f"portfolio.term.reinsurance={{reinsurer='re', {treaty}}}",
    ]
    walk = walked(*closes(tmp_path, deaths=1, both=both))
    deaths = next(each for each in walk.lines if each.name == "Experience: deaths")
    # The reinsurer's share of the dead life's best estimate is among the assets too.
    assert deaths.assets == pytest.approx(-kept, abs=abs(deaths.best_estimate))


def test_what_cannot_be_told_apart_is_said(tmp_path):
    old, new = closes(tmp_path)
    ledger = {item: each for item, each in new[0].ledger.items() if item != "investment_gains"}
    walk = walked(old, (replace(new[0], exits=None, ledger=ledger), new[1]))
    assert moving(walk) == {}
    assert ["investment_gains" in walk.notes[0], "no exits" in walk.notes[1]] == [True, True]

    with (tmp_path / "old" / "policies.csv").open("a") as file:
        file.write("B,F,55,5,0,1,50000,90\n")
    with (tmp_path / "new" / "exits.csv").open("a") as file:
        file.write("Z,2027-01-01,death,\nB,2020-01-01,lapse,\n")
    notes = walked(ended(tmp_path / "old"), ended(tmp_path / "new", *LATER)).notes
    for part, note in zip(("outside the period", "1 in term", "no policy"), notes, strict=True):
        assert part in note


def test_new_ids_and_a_ledger_without_their_premiums_are_said(tmp_path):
    old, _ = closes(tmp_path)
    file = tmp_path / "new" / "policies.csv"
    file.write_text(file.read_text().replace("\nA,", "\nA2,"))
    notes = walked(old, ended(tmp_path / "new", *LATER)).notes
    assert ["no new_premiums" in notes[0], "No policy of term" in notes[1]] == [True, True]


def test_a_ledger_of_another_period_gives_no_walk(tmp_path):
    old, new = closes(tmp_path)
    change = analyse(ended(tmp_path / "old", "valuation_date=2026-06-15"), new, RUNNER)
    assert change.by_source is None
    assert "whole number of months" in change.notes[-1]
    change = analyse(old, (new[0], new[1].model_copy(update={"change": change})), RUNNER)
    assert change.by_source is None
    assert "since 2026-06-15" in change.notes[-1]


def test_supplied_business_is_held_and_its_change_is_experience(tmp_path):
    closes(tmp_path)
    section, rows = supplied({})
    for name, text in (("old", rows), ("new", rows.replace("1000000.0", "1000800.0"))):
        settings = (tmp_path / name / "close.toml").read_text()
        (tmp_path / name / "close.toml").write_text(section + settings)
        (tmp_path / name / "x.csv").write_text(text)
    walk = walked(ended(tmp_path / "old"), ended(tmp_path / "new", *LATER[:2]))
    found = moving(walk)
    assert list(found) == ["Experience: other"]
    assert found["Experience: other"].best_estimate == pytest.approx(800)
    assert "x cannot be rolled forward" in walk.notes[0]


def test_new_business_that_the_opening_basis_lacks_is_valued_on_the_closing_one(tmp_path):
    closes(tmp_path, **NEW, ledger={"new_premiums": 1_250, "new_expenses": 5_000})
    plain = moving(walked(ended(tmp_path / "old"), ended(tmp_path / "new", *LATER)))
    table = (tmp_path / "old" / "mortality.csv").read_text().splitlines()
    (tmp_path / "old" / "mortality.csv").write_text("\n".join([table[0], *table[40:]]))
    walk = walked(ended(tmp_path / "old"), ended(tmp_path / "new", *LATER))
    assert "cannot be valued on the opening basis" in walk.notes[0]
    assert moving(walk)["New business"].best_estimate == pytest.approx(
        plain["New business"].best_estimate
    )


def test_samples_are_walked_policy_by_policy(tmp_path):
    closes(tmp_path)
    for name, months in (("old", 12), ("new", 24)):
        with (tmp_path / name / "policies.csv").open("a") as file:
            file.writelines(
                f"P{n},F,{30 + n % 20},20,{months},1,{n}000,90\n" for n in range(1, 400)
            )
    exact, sampled = (
        walked(ended(tmp_path / "old", *how), ended(tmp_path / "new", *LATER, *how))
        for how in ([], ["portfolio.term.method=sample"])
    )
    assert sampled.lines[1:] == exact.lines[1:]
    assert set(moving(sampled)) - set(moving(exact)) == {"Model changes"}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("premiums,1\nclaims,1\n", "has no expenses"),
        ("premiums,1\nclaims,-1\nexpenses,0\n", "claims add up to less than 0"),
        ("premiums,1\nclaims,1\nexpenses,0\nbonus,1\n", "row 5, column item"),
        ("premiums,much\nclaims,1\nexpenses,0\n", "row 2, column amount"),
    ],
)
def test_a_faulty_ledger_is_refused(tmp_path, rows, cause):
    folder = with_capital(tmp_path, BOOK, ledger="item,amount\n" + rows)
    assert cause in faults(folder, "ledger=ledger.csv")[0]
