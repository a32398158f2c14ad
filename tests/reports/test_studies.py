"""What the reports of the ORSA and of the experience study say."""

from datetime import date

import pandas as pd
import pytest

from lidstone.engine.analyses.experience.records import Comparison
from lidstone.engine.analyses.studies.orsa import Orsa, OrsaPath, OrsaYear
from lidstone.reports.document import Notice, Paragraph
from lidstone.reports.experience import _verdict
from lidstone.reports.orsa import orsa_chapters

AMOUNTS = ("assets", "best_estimate", "risk_margin", "other_liabilities", "excess", "own_funds")
CHARGES = ("market", "life", "health", "default", "basic", "operational", "lac_tp", "lac_dt")


def years(*ratios):
    return [
        OrsaYear(
            year=year,
            valuation_date=date(2026 + year, 6, 30),
            rules="2016",
            solvency_ratio=ratio,
            mcr_ratio=4 * ratio,
            charges=dict.fromkeys(CHARGES, 1.0),
            flows={"premiums": 1.0},
            **dict.fromkeys((*AMOUNTS, "scr", "mcr"), 1.0),
        )
        for year, ratio in enumerate(ratios)
    ]


def test_an_adverse_path_is_put_into_words_and_its_breach_stands_out():
    changes = ["rates = -0.005", "equity = -0.3", "orsa.dividends=0"]
    path = OrsaPath(name="Crash", year=1, changes=changes, years=years(1.5, 0.9))
    content = orsa_chapters(Orsa(years=years(1.5, 1.6), paths=[path], assumed=[]), "EUR")
    blocks = [block for chapter in content for block in chapter.blocks]
    assert [each for each in blocks if isinstance(each, Notice)] == [
        Notice(
            "Crash: the SCR is not covered",
            "Own funds first fall short at the end of year 1.",
            "failed",
        )
    ]
    words = "interest rates down by 50 basis points; share prices down by 30%; orsa.dividends=0."
    assert any(each.text.endswith(words) for each in blocks if isinstance(each, Paragraph))


@pytest.mark.parametrize(
    ("actual", "expected", "verdict"),
    [
        (0, 0.3, "too few events"),
        (3, 0.1, "above the assumption"),
        (21, 20, "consistent"),
        (5, 20, "below the assumption"),
    ],
)
def test_a_handful_of_events_confirms_no_assumption(actual, expected, verdict):
    cells = pd.DataFrame({"exposure": [100.0], "actual": [actual], "expected": [expected]})
    assert _verdict(Comparison.of(cells, 1.0)) == verdict
