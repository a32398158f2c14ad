"""Installs the product of docs/own-products.md, as its reader would."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from lidstone.tasks.fingerprints import product_code
from tests.engine.products.savers import q, write
from tests.folders import faults, value

PAGE = (Path(__file__).resolve().parents[2] / "docs/own-products.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE, re.DOTALL))
SETTINGS = {"product": "index_bond", "lapse": 0.05, "cost": 20}
POLICIES = [
    {"policy_id": name, "sex": "M", "age": 60, "years_left": years, "sum": 10_000}
    for name, years in (("short", 1), ("long", 9))
]
STILL = {"model": "hull_white", "count": 4000, "hull_white": {"mean_reversion": 0, "volatility": 0}}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    for name, text in FILES.items():
        (source / name).write_text(text, encoding="utf-8")
    install = ["pip", "install", "--quiet", "--offline", "--no-build-isolation", "--target"]
    command = [sys.executable, "-m", "uv", *install, site, "--python", sys.executable, source]
    subprocess.run(command, check=True)
    return site


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    yield site
    sys.modules.pop("index_bond", None)


def test_the_page_needs_under_sixty_lines():
    assert sum(text.count("\n") for text in FILES.values()) < 60


@pytest.mark.usefixtures("installed", "server")
def test_it_is_valued_stressed_reported_and_explained(tmp_path, lidstone):
    folder = write(tmp_path / "close", {"bonds": (SETTINGS, POLICIES)}, scenarios=STILL)
    outcome = lidstone("run", folder, "--out", tmp_path / "run", "--json")
    assert outcome.code == 0
    life = outcome.json["scr"]["life"]
    assert min(life[risk] for risk in ("expense", "lapse_down", "longevity")) > 0
    report = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert "Index bond" in report
    assert "lidstone-index-bond 1.0" in report
    shown = lidstone("explain", tmp_path / "run", "bonds", "short", "--json")
    above = (np.log(1.02) + 0.02) / 0.2
    call = norm.cdf(above) - norm.cdf(above - 0.2) / 1.02
    expected = 20 + 10_000 * (1 / 1.02 + 0.95 * (1 - q("M", 60)) * 0.5 * call)
    # Black's price; a plain mean of 4,000 payoffs has a standard error of 10.
    assert (shown.code, shown.json["best_estimate"]) == (0, pytest.approx(expected, abs=30))


@pytest.mark.usefixtures("installed", "server")
def test_a_value_that_is_not_a_number_is_refused_by_row(tmp_path, lidstone):
    off_the_table = [POLICIES[0], POLICIES[1] | {"age": 100, "years_left": 30}]
    folder = write(tmp_path / "close", {"bonds": (SETTINGS, off_the_table)}, scenarios=None)
    outcome = lidstone("run", folder, "--out", tmp_path / "run")
    assert (outcome.code, (tmp_path / "run").exists()) == (2, False)
    assert "bonds.csv, row 3, policy long: its best estimate is not a finite" in outcome.err


def test_a_change_to_its_code_is_noticed_and_a_broken_one_named(tmp_path, installed):
    module, before = installed / "index_bond.py", product_code("index_bond")
    folder, text = write(tmp_path, {"bonds": (SETTINGS, POLICIES)}), module.read_text()
    try:
        module.write_text(text.replace("def years", "def term"))
        assert product_code("index_bond") != before
        del sys.modules["index_bond"]
        assert faults(folder) == [
            "close.toml, key portfolio.bonds.product: index_bond:IndexBond lacks years"
        ]
    finally:
        module.write_text(text)


def test_a_close_folder_supplies_no_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "index_bond.py").write_text("raise SystemExit('imported')")
    for name in ("index_bond", "index_bond:IndexBond"):
        (fault,) = faults(write(tmp_path, {"bonds": (SETTINGS | {"product": name}, POLICIES)}))
        assert f"unknown product '{name}'" in fault


@pytest.mark.usefixtures("installed")
def test_it_can_use_a_table_with_a_trend(tmp_path):
    """The insured is 60 in 2026, when the table of 2016 has improved by 2% for ten years."""
    mortality = {"table": "mortality.csv", "trend": "trend.csv", "base_year": 2016}
    trend = "age,trend\n" + "".join(f"{age},0.02\n" for age in range(121))
    portfolios = {"bonds": (SETTINGS | {"mortality": mortality}, POLICIES[:1])}
    folder = write(tmp_path, portfolios, tables={"trend": trend}, scenarios=None)
    maturing = 0.95 * (1 - q("M", 60) * np.exp(-0.2))
    expected = 20 + 10_000 * (1 + maturing * 0.5 * 0.02) / 1.02
    assert value(folder).results.portfolios["bonds"].best_estimate == pytest.approx(
        expected, rel=1e-12
    )
