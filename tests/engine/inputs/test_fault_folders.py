"""The folders of ../shared/faults on columns and rows. The figures are those of its README."""

import shutil

import pytest

from lidstone.engine.api import InputError, load_close
from lidstone.engine.inputs.findings import input_findings
from tests.folders import value


def findings(folder, *overrides):
    found = input_findings(load_close(folder, overrides))
    return [f"{each.subject}. {each.text}" for each in found]


def figures(folder, *overrides):
    results = value(folder, *overrides).results
    return results.technical_provisions.best_estimate, results.scr.total


def to_the_unit(amount):
    return pytest.approx(amount, abs=0.5)


@pytest.fixture(scope="module")
def folders(shared):
    return shared / "faults"


@pytest.mark.parametrize("name", ["clean", "ccy-nan"])
def test_a_sound_folder_is_quiet(folders, name):
    assert findings(folders / name) == []
    assert figures(folders / name) == to_the_unit((-1_571, 35_928))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("count-ignored", 'columns.count = "NO_POLS_IF"'),
        ("ccy-ignored", 'columns.currency = "ccy"'),
        ("assets-twice", "a2.csv: ids that assets.csv has too"),
        ("policies-twice", "rows valued twice, in term and term2. This concerns 20 of 20 rows"),
        ("where-drops", "rows that are not valued. This concerns 8 of 20 rows"),
    ],
)
def test_check_and_the_results_have_the_same_finding(folders, lidstone, name, words):
    (listed,) = lidstone("check", folders / name, "--json").json["findings"]
    assert words in f"{listed['subject']}. {listed['text']}"
    assert listed in [each.model_dump() for each in value(folders / name).results.findings]
    assert listed["subject"] in " ".join(lidstone("check", folders / name).out.split())


def test_counts_once_mapped(folders):
    mapped = 'table."term.csv".columns.count=NO_POLS_IF'
    assert figures(folders / "count-ignored", mapped)[0] == to_the_unit(-96_815)


def test_currencies_once_mapped(folders):
    mapped = 'table."assets.csv".columns.currency=ccy'
    results = value(folders / "ccy-ignored", mapped).results
    # The 69,250 rests on the risk margin of release cf35ad1, which lacked the receivables' default
    # risk. LAC DT is capped by the deferred tax liability, which falls by 25% of the rise.
    rise = results.technical_provisions.risk_margin - 8_298.85
    assert results.scr.total - 0.25 * rise == to_the_unit(69_250)


def test_czech_text_is_read_with_its_encoding(folders, tmp_path):
    with pytest.raises(InputError, match='encoding = "cp1250"'):
        load_close(folder := folders / "refused-cp1250")
    stated = 'table."assets.csv".encoding=cp1250'
    assert "Bank 1 Plzeň Ť ťŹ" in load_close(folder, [stated]).assets["issuer"]
    resaved = shutil.copytree(folder, tmp_path / "utf-8", copy_function=shutil.copyfile)
    (resaved / "assets.csv").write_bytes((folder / "assets.csv").read_text("cp1250").encode())
    assert figures(folder, stated) == figures(resaved)


def test_a_harmless_column_is_only_listed(folders):
    folder = folders / "unused-column-z-spread"
    assert "columns not used: Z_Spread" in load_close(folder).files["assets.csv"].reading
    assert findings(folder) == []
    assert value(folder).results.scr.market.spread == to_the_unit(250_000)
