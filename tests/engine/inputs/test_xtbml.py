"""The layouts in which tables are published as XTbML."""

import re
from collections import Counter
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from lidstone.engine.api import InputError
from lidstone.engine.inputs.files import Files, InputFile
from lidstone.engine.inputs.mortality import read_mortality
from lidstone.engine.inputs.xtbml import read_xtbml
from tests.folders import value

PUBLISHED = Path(str(files("pymort") / "table_xml"))


def published(number):
    return read_mortality(Files(PUBLISHED), f"t{number}.xml", 2026)[0]


@pytest.mark.parametrize(
    ("folder", "file", "best_estimate", "findings"),
    [
        ("xtbml-select-layouts", "duration-axis.xml", 1_111.73, 0),
        ("xtbml-select-layouts", "padded-axis.xml", 1_111.73, 0),
        ("xtbml-ultimate-by-entry-age", "table.xml", 9_711.42, 1),
    ],
)
def test_invented_tables_in_published_layouts(shared, folder, file, best_estimate, findings):
    results = value(shared / "faults" / folder, f"portfolio.term.mortality={file}").results
    assert round(results.technical_provisions.best_estimate, 2) == best_estimate
    assert sum("rates jump" in each.text for each in results.findings) == findings


def test_ultimate_rates_by_issue_age_are_those_of_the_table_that_they_extend():
    # Table 363 lists the same rates by attained age. Table 3601 has them in single precision.
    ages = np.arange(20, 80)
    assert published(3601).q(ages) == pytest.approx(published(363).q(ages), rel=1e-6)


def test_am92_has_the_select_rates_that_the_cmi_prints():
    assert published(2360).q([60, 61, 62], [0, 1, 2]).tolist() == [0.005774, 0.008680, 0.010112]


def test_a_jump_that_no_other_reading_removes_is_a_finding():
    text = (PUBLISHED / "t2319.xml").read_text(encoding="utf-8-sig")
    select, ultimate = text.rsplit("<Table>", 1)
    file = InputFile("t", f"{select.replace('>0.', '>0.0')}<Table>{ultimate}".encode())
    assert read_xtbml(file).q(60) == published(2319).q(60)
    assert [each.subject for each in file.findings] == ["t: the rates jump after the select period"]


def plain_rates(number, text):
    """Return rows of attained age, policy year from 0 (999 for ultimate) and q."""
    *select, ultimate = text.split("<Table>")[1:]
    cell = r'<Y t=" *(\d+) *">\s*([^<\s]+)\s*<'
    later = 15 if 3601 <= number <= 3604 else 0  # the ultimate rates are by issue age
    rates = [(int(age) + later, 999, float(q)) for age, q in re.findall(cell, ultimate)]
    for table in select:
        rows = re.findall(r'<Axis t=" *(\d+) *">(.*?)</Axis>', table, re.S)
        cells = [(int(a), int(d), float(q)) for a, row in rows for d, q in re.findall(cell, row)]
        cells = cells or [(int(age), 1, float(q)) for age, q in re.findall(cell, table)]
        first = min(duration for _, duration, _ in cells)
        aging = 0 if 2360 <= number <= 2363 else 1  # the 92 series is by attained age
        rates += [(age + aging * (d - first), d - first, q) for age, d, q in cells]
    return np.array(rates)


@pytest.mark.slow
def test_every_table_of_pymort_is_read_rightly_or_refused_with_its_cause():
    outcomes = Counter()
    for path in PUBLISHED.glob("t*.xml"):
        try:
            table = read_xtbml(InputFile(path.name, path.read_bytes()))
        except InputError as error:
            cause = re.search("not mortality|neither one table|survivors", error.faults[0].cause)
            outcomes[cause[0]] += 1
            continue
        rates = plain_rates(int(path.stem[1:]), path.read_text(encoding="utf-8-sig"))
        # A table ends with its last ultimate rate.
        age, year, q = rates[rates[:, 0] <= rates[rates[:, 1] == 999, 0].max()].T
        assert table.q(age.astype(int), year.astype(int)).tolist() == q.tolist(), path.name
        assert np.isfinite(table.rates).sum() == len(q), path.name
        outcomes["read"] += 1
    assert outcomes == {
        "read": 1_717,
        "not mortality": 1_156,
        "neither one table": 124,
        "survivors": 15,
    }
