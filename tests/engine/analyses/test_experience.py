"""The experience study, against actxps and against simulated lives."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.analyses.experience.records import Comparison
from lidstone.engine.analyses.experience.study import Question, study
from lidstone.engine.api import InputError, load_close
from tests.folders import COMPANY, HEADER, TERM, faults, value, write_close

EXITS = "policy_id,date,cause\n"


def closed_on(root, day, policies, exits=None, term=TERM, **tables):
    settings = COMPANY.replace("2026-06-30", day) + ('exits = "exits.csv"\n' if exits else "")
    return write_close(root / day, settings + term, policies=policies, exits=exits or "", **tables)


def studied(*folders, **question):
    return study([load_close(each) for each in folders], Question(**question))


def rows(**durations):
    return HEADER + "".join(f"{n},M,40,20,{m},1,1000,10\n" for n, m in durations.items())


def test_exposures_agree_with_actxps(tmp_path):
    """actxps 1.1.0 gives these with expose_cq(data, "2028-06-30", start_date="2027-01-01") and
    expose_split(), for policies issued on 2020-03-01, 2025-06-01, 2026-01-01, 2027-03-01,
    2026-11-01 and 2026-08-01."""
    by_actxps = {"1": 2.4136986301369863, "2": 2.117097088105397, "3": 0.21311475409836067}
    by_actxps |= {"7": 0.16164383561643836, "8": 1.0, "9+": 0.33424657534246577}
    exits = EXITS + "B,2027-08-17,death\nC,2027-02-09,lapse\nE,2028-03-05,surrender\n"
    found, controls = studied(
        closed_on(tmp_path, "2026-12-31", rows(A=82, B=19, C=12, D=-2, E=2, F=5)),
        closed_on(tmp_path, "2027-06-30", rows(A=88, B=25, D=4, E=8, F=11)),
        closed_on(tmp_path, "2028-06-30", rows(A=100, D=16, F=23), exits),
    )
    lapses = found.portfolios["term"].causes["lapse"].by["policy_year"]
    assert {e.label: e.by_count.exposure for e in lapses} == pytest.approx(by_actxps, rel=1e-12)
    assert {e.label: e.by_count.actual for e in lapses if e.by_count.actual} == {"2": 2}
    assert all(control.passed for control in controls)


def test_the_interval_is_garwood_s():
    """The tables give 4.795 to 18.390 for ten events."""
    cells = pd.DataFrame({"exposure": [100.0], "actual": [10.0], "expected": [1.0]})
    for weight in (1.0, 5_000.0):
        assert Comparison.of(cells, weight).ratio_interval == pytest.approx(
            (4.795, 18.39), abs=1e-3
        )


def test_one_large_claim_is_no_evidence_by_amount():
    """By itself it has the lower end of a single event, which the tables give as 0.0253."""
    cells = pd.DataFrame({"exposure": [1.0, 99.0], "actual": [1.0, 0.0], "expected": [0.01, 0.99]})
    found = Comparison.of(cells, pd.Series([20.0, 1.0]))
    assert found.ratio_interval[0] == pytest.approx(0.0253 * found.ratio, rel=1e-3)


@pytest.mark.slow
def test_the_intervals_by_amount_cover_the_truth():
    random = np.random.default_rng(3)
    amounts, covered = pd.Series(random.lognormal(0, 1, 500)), 0
    for _ in range(400):
        cells = pd.DataFrame({"exposure": 1, "actual": random.poisson(0.04, 500), "expected": 0.04})
        low, high = Comparison.of(cells, amounts).ratio_interval
        covered += low < 1 < high
    assert covered > 0.928 * 400  # 95%, less two standard errors


LIVES, DEATH_FACTOR = 20_000, 1.5
TRUE_LAPSES = {("agent", 1): 0.14, ("agent", 2): 0.04, ("broker", 1): 0.25, ("broker", 2): 0.09}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """Lives are followed day by day for a year, with none of Lidstone's code."""
    root, random = tmp_path_factory.mktemp("simulated"), np.random.default_rng(1)
    book = pd.DataFrame({"policy_id": [f"P{n}" for n in range(LIVES)], "sex": "F"}).assign(
        age_at_entry=random.integers(60, 80, LIVES),
        term_years=20,
        duration_months=random.integers(0, 30, LIVES),
        sum_assured=random.lognormal(11, 0.7, LIVES).round(),
        annual_premium=900,
        channel=random.choice(["agent", "broker"], LIVES),
    )
    early, late = (book["channel"].map(lambda c, y=y: TRUE_LAPSES[c, y]).to_numpy() for y in (1, 2))
    alive, exits = np.ones(LIVES, dtype=bool), []
    for day in (date(2027, 1, 1) + timedelta(n) for n in range(365)):
        year = (book["duration_months"].to_numpy() + day.month - 1) // 12
        q = DEATH_FACTOR * 0.0001 * 1.08 ** (book["age_at_entry"].to_numpy() + year - 10)
        for cause, rate in (("death", q), ("lapse", np.where(year, late, early))):
            leaving = alive & (random.random(LIVES) > (1 - rate) ** (1 / 365))
            exits += [f"P{n},{day},{cause}\n" for n in np.flatnonzero(leaving)]
            alive &= ~leaving
    later = book[alive].assign(duration_months=book["duration_months"] + 12)
    return [
        closed_on(root, "2026-12-31", book.to_csv(index=False)),
        closed_on(root, "2027-12-31", later.to_csv(index=False), EXITS + "".join(exits)),
    ]


@pytest.mark.slow
def test_simulated_rates_are_recovered_within_their_intervals(simulated):
    found, _ = studied(*simulated, by=["Channel", "sum_assured"], table_by=["channel"])
    deaths, lapses = found.portfolios["term"].causes.values()
    for each in (deaths.total.by_count, deaths.total.by_amount):
        assert 1 < each.ratio_interval[0] < DEATH_FACTOR < each.ratio_interval[1]
    first_year = lapses.by["policy_year"][0].by_count.rate_interval
    assert first_year[0] < 1 - (0.86 * 0.75) ** 0.5 < first_year[1]
    assert [each.label for each in lapses.by["Channel"]] == ["agent", "broker"]
    for each in lapses.table.rows:
        true = TRUE_LAPSES[each.keys["channel"], min(int(each.keys["policy_year"][0]), 2)]
        # Three standard errors of a Poisson number.
        assert each.observed == pytest.approx(true, rel=3 / each.actual**0.5)
        weight = min(max(each.actual, each.expected) / 1082, 1) ** 0.5
        blend = weight * each.observed + (1 - weight) * each.present
        assert each.value == pytest.approx(blend, abs=1e-6)  # it is written with six decimals


@pytest.mark.usefixtures("no_pdf")
@pytest.mark.slow
def test_a_close_reads_the_new_tables_as_they_are(simulated, tmp_path, lidstone):
    out, keys = tmp_path / "study", ("channel", "age", "sum_assured")
    options = ("--out", out, "--full-credibility", 1, "--table-by", *keys)
    assert lidstone("study", "experience", *simulated, *options).code == 0
    assert "Lapses by policy year: yearly rates" in (out / "report.html").read_text()
    assert (out / "inputs" / "2026-12-31" / "policies.csv").exists()
    new = [f"portfolio.term.{n}='{out}/tables/term-{n}.csv'" for n in ("lapse", "mortality_factor")]
    assert value(simulated[1], *new).results.technical_provisions.best_estimate
    first = load_close(simulated[0], new)
    again, _ = study([first, load_close(simulated[1], new)], Question())
    for each in again.portfolios["term"].causes.values():
        # Cells with less than one event are not fully credible.
        assert each.total.by_count.ratio == pytest.approx(1, abs=0.02)


def test_what_does_not_add_up_is_reported_and_not_guessed(tmp_path):
    exits = EXITS + "C,2026-08-01,lapse\nZ,2026-08-01,death\nA,2025-01-01,lapse\n"
    found, controls = studied(
        closed_on(tmp_path, "2026-06-30", rows(A=14, B=14, C=14, D=239)),
        closed_on(tmp_path, "2026-09-30", rows(A=17, C=17), exits),
    )
    assert [each.policy_id for each in found.unmatched] == ["B", "C", "Z"]
    assert [control.passed for control in controls] == [False, False]
    term = found.portfolios["term"]
    assert term.ended == 1
    assert term.causes["death"].total.by_count.exposure == pytest.approx((92 + 32 + 31) / 365)
    assert "outside" in found.notes[0]


def test_exits_are_read_as_users_save_them_or_refused(tmp_path):
    saved = "Exits of Q3\n\nPolicy ID;Exit date;Reason\nB;17.08.2026;Surrender\n\n"
    first = closed_on(tmp_path, "2026-06-30", rows(A=14, B=14))
    second = closed_on(tmp_path, "2026-09-30", rows(A=17), saved)
    assert studied(first, second)[0].portfolios["term"].exits["lapse"] == 1
    with pytest.raises(InputError, match="is no column"):
        studied(first, second, by=["region"])
    for text, cause in {
        "B,2026-08-17,moved\n": "row 2, policy B, column cause",
        "B,soon,death\n": "row 2, policy B, column date",
        "B,2026-08-17,death\n" * 2: "repeats the exit of row 2",
    }.items():
        assert cause in faults(closed_on(tmp_path, "2026-09-30", rows(A=17), EXITS + text))[0]
    assert not len(load_close(closed_on(tmp_path, "2026-09-30", rows(A=17), EXITS)).exits.rows)
