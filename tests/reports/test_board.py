"""The board's summary, the ranking of findings, and the units of amounts."""

from datetime import date
from pathlib import Path

import pytest

from lidstone.engine.core.controls import Control, Finding
from lidstone.engine.core.schema import Unit
from lidstone.engine.results.results import Change, Movement, PastClose, Position
from lidstone.engine.results.what_if import ReverseStressResult, SensitivityResult
from lidstone.engine.valuation.records import Assumption
from lidstone.reports.board import board_chapters
from lidstone.reports.contents import chapters, printed
from lidstone.reports.document import Notice, Paragraph, Table
from lidstone.reports.figures import amount
from lidstone.reports.findings import Rank, ranked
from lidstone.reports.html import render_html
from lidstone.reports.units import AmountUnit, amounts_in, board_unit, report_unit
from lidstone.tasks.run_folder import Run

STORED = Run(Path(__file__).parents[1] / "flows" / "format-1")


def with_figures(own_funds, scr, target=None):
    results, stated = STORED.results, []
    if target:
        key = "capital.target_ratio"
        stated = [Assumption(key=key, value=target, unit=Unit.RATE, meaning="", is_default=False)]
    return results.model_copy(
        update={
            "solvency_ratio": own_funds / scr,
            "scr": results.scr.model_copy(update={"total": scr}),
            "own_funds": results.own_funds.model_copy(update={"eligible_for_scr": own_funds}),
            "assumptions": [*results.assumptions, *stated],
            "findings": [],
        }
    )


def said(results):
    blocks = [b for each in board_chapters(results, STORED.manifest) for b in each.blocks]
    return " ".join(
        f"{getattr(b, 'title', '')} {b.text}" for b in blocks if isinstance(b, Notice | Paragraph)
    )


def test_the_ratio_is_set_against_the_target():
    below, above = (said(with_figures(funds, 100e6, 1.5)) for funds in (140e6, 175e6))
    assert "10.0 points below the company's target of 150%. Own funds are MEUR 10.0 below" in below
    assert "The ratio is below its target" in below
    assert "MEUR 25.0 above what the target needs" in above
    assert "Nothing in this close calls for a decision" in above
    assert "There is no target ratio" in said(with_figures(175e6, 100e6))


def sensitivity(name, own_funds, scr):
    base = STORED.results.as_answer
    ratio = own_funds / scr
    changed = {"own_funds": own_funds, "scr": scr, "solvency_ratio": ratio}
    return SensitivityResult(
        **(dict(base) | changed),
        name=name,
        ratio_change=ratio - base.solvency_ratio,
        move={"equity": -0.1},
        settings=[],
    )


def test_a_ratio_that_rises_on_a_loss_is_explained():
    base = STORED.results.as_answer
    for scr, is_explained in ((0.5 * base.scr, True), (base.scr, False)):
        cases = [sensitivity("Crash", 0.9 * base.own_funds, scr)]
        text = said(STORED.results.model_copy(update={"sensitivities": cases}))
        assert ("After “Crash” own funds fall, and yet the ratio rises" in text) is is_explained


@pytest.mark.slow
def test_the_summary_stays_within_six_pages_however_much_there_is_to_say(pango):
    from weasyprint import HTML

    names = [
        f"{n} of the closed book of the former Northern Mutual Assurance " * 4 for n in range(30)
    ]
    results, base = with_figures(140e6, 100e6, 1.5), STORED.results.as_answer
    position = Position(best_estimate=3e8, scr=1e8, own_funds=1.4e8, solvency_ratio=1.4)
    steps = [Movement(**dict(position), name=name[:30]) for name in names]
    ends = {"opening": position, "unexplained": position, "closing": position}
    days = {"opening_date": date(2026, 3, 31), "closing_date": date(2026, 6, 30)}
    stress = {"level": 1, "found": True, "multiple": 2, "move": {}, "settings": [], "answer": base}
    much = {
        "company": names[0],
        "portfolios": dict.fromkeys(names, results.portfolios["term"]),
        "findings": [Finding(subject=f"{n}: rows that are not valued", text=n) for n in names],
        "controls": [Control.at_most(name, 2, 1, name) for name in names],
        "sensitivities": [sensitivity(n, (5 + k) * 1e6, 1e8) for k, n in enumerate(names)],
        "reverse_stresses": [ReverseStressResult(name=name, **stress) for name in names],
        "change": Change(**days, **ends, steps=steps, inputs=[], notes=names),
    }
    results = results.model_copy(update=much)
    content = board_chapters(results, STORED.manifest)
    html = render_html(results, "Summary", STORED.manifest, content, brief=True)
    assert 3 <= len(HTML(string=html).render().pages) <= 6


def test_past_closes_are_of_earlier_dates_and_come_in_order():
    def closed(day):
        return STORED.results.model_copy(update={"valuation_date": day})

    oldest = PastClose(valuation_date=date(2025, 12, 31), solvency_ratio=2.0)
    for previous, count in ((date(2026, 3, 31), 2), (date(2026, 6, 30), 1)):  # the last is a rerun
        now = STORED.results.model_copy(update={"previous": closed(previous), "history": [oldest]})
        assert [c.valuation_date for c in now.past_closes()] == [date(2025, 12, 31), previous][
            :count
        ]


def test_findings_are_ranked_and_each_has_an_action():
    subjects = [
        "term: expired policies",
        "SCR is not covered.csv: something new",
        "term.csv: rows that are not valued",
        "the SCR is not covered",
    ]
    found = ranked(Finding(subject=subject, text="") for subject in subjects)
    assert [each.subject for each in found] == subjects[::-1]
    assert [each.rank for each in found] == list(Rank)
    assert len({each.action for each in found}) == 4


@pytest.mark.parametrize(
    ("scr", "report", "board"),
    [(5e3, "5,000 EUR", "5,000 EUR"), (23_456_789, "23,457 kEUR", "23.5 MEUR")],
)
def test_the_unit_follows_the_size_of_the_company(scr, report, board):
    results = with_figures(scr, scr)
    for unit, expected in ((report_unit(results), report), (board_unit(results), board)):
        with amounts_in(unit, results) as shown:
            assert f"{amount(scr)} {shown.currency}" == expected
    assert amount(scr).value == scr


def test_a_table_is_scaled_only_in_a_chapter_that_says_so():
    whole = chapters(STORED.results, STORED.manifest)
    scaled = chapters(STORED.results, STORED.manifest, AmountUnit("EUR", 1_000))
    changed = 0
    for plain, chapter in zip(whole, scaled, strict=True):
        assert chapter.unit == "EUR" or chapter not in printed(scaled)[1]
        for before, after in zip(plain.blocks, chapter.blocks, strict=True):
            if isinstance(before, Table) and before.rows != after.rows:
                changed += 1
                assert chapter.unit == "thousands of EUR (kEUR)"
                assert after.caption.endswith(", kEUR")
    assert changed > 20


@pytest.mark.parametrize(
    ("stress", "words"),
    [("lapse_down", "fewer policyholders leaving"), ("lapse_mass", "many policyholders leaving")],
)
def test_the_board_hears_which_way_lapses_hurt(stress, words):
    scr = STORED.results.scr
    life = scr.net.life.model_copy(update={stress: 1e12, "lapse": 1e12})
    scr = scr.model_copy(update={"net": scr.net.model_copy(update={"life": life})})
    assert f"The largest risk is {words}" in said(STORED.results.model_copy(update={"scr": scr}))
