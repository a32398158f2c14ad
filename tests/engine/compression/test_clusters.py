from contextvars import copy_context
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lidstone.engine.api import InputError, load_close
from lidstone.engine.basis.shift import BASE, BasisShift, Option
from lidstone.engine.close import compress as compressing
from lidstone.engine.close.compress import compress
from lidstone.engine.core.kernels.threads import THREADS
from lidstone.engine.example.annuity import annuity
from lidstone.engine.example.company import write_portfolios
from lidstone.engine.products.protocol import Economy
from lidstone.engine.valuation.valuer import Valuer
from tests.folders import HEADER, failed, value, write_close

CLUSTERED = "portfolio.term.method=cluster"
STRESSES = [
    BASE,
    BasisShift(take_up_factor=1.5, options=frozenset({Option.SURRENDER})),
    BasisShift(mortality_factor=1.15),
]


def setting(text):
    return f"portfolio.term.cluster.{text}"


def totals(close):
    portfolio = close.portfolios["term"]
    valuer = Valuer(portfolio.product, portfolio.policies, Economy(close.market.risk_free.curve))
    return valuer.value(STRESSES).values.best_estimates.sum(axis=1)


@pytest.fixture(scope="module")
def lifelib(shared):
    return shared / "closes" / "term"


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("points", "target"), [(1000, 0.0005), (100, 0.005)])
def test_points_give_the_best_estimate_in_stresses_that_they_never_saw(
    lifelib, points, target, seed
):
    close = compress(
        load_close(lifelib, [CLUSTERED, setting(f"points={points}"), setting(f"seed={seed}")])
    )
    portfolio, exact = close.portfolios["term"], totals(load_close(lifelib))
    assert exact[0] == pytest.approx(-215_146_132.07, abs=0.01)  # lifelib's own figure
    assert totals(close) == pytest.approx(exact, rel=target)
    assert len(portfolio.policies) == points
    assert portfolio.policies["count"].min() >= 0
    assert set(portfolio.policies.ids.to_pylist()) <= set(portfolio.population.ids.to_pylist())


@pytest.mark.parametrize("on", ["cash_flows", "attributes"])
def test_the_stated_errors_hold_the_exact_charges(lifelib, on):
    exact = value(lifelib).results.scr.life
    results = value(lifelib, CLUSTERED, setting(f"on={on}"), setting("points=100")).results
    for risk in ("mortality", "expense", "lapse_up", "lapse_down", "catastrophe", "total"):
        miss = getattr(results.scr.life, risk) - getattr(exact, risk)
        assert abs(miss) < 3 * results.errors[f"/scr/life/{risk}"]
    # Nor is the error so wide as to be void: the check's own noise is a percent or two.
    total = results.scr.life.total
    assert results.errors["/scr/life/total"] < 2 * abs(total - exact.total) + 0.02 * total


def test_the_same_seed_gives_the_same_points_on_one_thread_and_on_two(lifelib):
    close = load_close(lifelib, [CLUSTERED, setting("points=200")])

    def points(threads):
        THREADS.set(threads)
        return compress(close).portfolios["term"].policies

    one, two = (copy_context().run(points, threads) for threads in (1, 2))
    assert one.ids == two.ids
    assert np.array_equal(one["count"], two["count"])


@pytest.mark.parametrize("on", ["cash_flows", "attributes"])
def test_more_clusters_than_policies_give_the_exact_answer(tmp_path, on):
    folder = write_close(tmp_path)
    results = value(folder, CLUSTERED, setting(f"on={on}"), setting("points=50")).results
    exact = value(folder).results
    assert results.scr.life.total == pytest.approx(exact.scr.life.total, rel=1e-12)  # rounding
    assert [f.subject for f in results.findings] == ["term: fewer points than asked for"]


@pytest.mark.parametrize("on", ["cash_flows", "attributes"])
@pytest.mark.parametrize("count", [0, 2])
def test_rows_that_are_all_alike_make_one_point(tmp_path, on, count):
    rows = "".join(f"P{n},M,40,10,14,{count},100000,400\n" for n in range(30))
    folder = write_close(tmp_path, policies=HEADER + rows)
    found = value(folder, CLUSTERED, setting(f"on={on}"), setting("points=5")).results.portfolios[
        "term"
    ]
    exact = value(folder).results.portfolios["term"]
    assert found.policies_projected == 1
    assert found.best_estimate == pytest.approx(exact.best_estimate, rel=1e-9)  # the ridge


@pytest.mark.parametrize("average", ["plain", "weighted"])
def test_a_point_is_the_average_of_its_category(tmp_path, monkeypatch, average):
    """The men have 3 lives and 1, and sizes of 0.1 + 3/7 and 0.1 + 15/7 times the mean."""
    monkeypatch.setattr("lidstone.engine.compression.averages._FEW_VALUES", 0)
    rows = "A,M,30,10,12,3,1000,10\nB,M,50,10,12,1,15000,150\nC,F,44,10,12,1,3000,30\n"
    folder = write_close(tmp_path, policies=HEADER + rows)
    chosen = ["on=attributes", f"average={average}", "categories=['sex']"]
    points = (
        compress(load_close(folder, [CLUSTERED, *map(setting, chosen)])).portfolios["term"].policies
    )
    men = points.take(points["sex"] == 0)
    expected = {"plain": (3 * 30 + 50) / 4, "weighted": (0.5286 * 30 + 2.2429 * 50) / 2.7715}[
        average
    ]
    assert men["age_at_entry"].tolist() == [round(expected)]
    assert (men["count"][0], men["sum_assured"][0], men["annual_premium"][0]) == (4, 4500, 45)


def test_benefits_of_different_frequencies_are_not_averaged(tmp_path):
    """`BEN_1ST` is per payment, so the yearly total survives only if no cluster mixes them."""
    write_portfolios(tmp_path, [annuity], 600, 1)
    chosen = ["method=cluster", "cluster.on=attributes", "cluster.points=100"]
    close = compress(load_close(tmp_path, [f"portfolio.annuity.{each}" for each in chosen]))
    portfolio = close.portfolios["annuity"]
    yearly = [
        (rows["count"] * rows["BEN_1ST"] * rows["BEN_FREQ"]).sum()
        for rows in (portfolio.policies, portfolio.population)
    ]
    assert yearly[0] == pytest.approx(yearly[1], rel=0.03)  # real rows replace unsound averages


def test_fewer_points_than_categories_are_refused(lifelib):
    close = load_close(
        lifelib, [CLUSTERED, setting("points=2"), setting("categories=['term_years']")]
    )
    with pytest.raises(InputError, match=r"cluster\.points: 2 is too few for 3 categories"):
        compress(close)


def test_the_control_fails_on_points_that_miss_the_portfolio(lifelib, monkeypatch):
    select = compressing.select

    def too_heavy(*arguments):
        selection = select(*arguments)
        return replace(selection, weights=1.02 * selection.weights)

    monkeypatch.setattr(compressing, "select", too_heavy)
    results = value(lifelib, CLUSTERED, setting("points=100")).results
    assert failed(results) == ["term: the model points agree with real policies"]


@pytest.mark.parametrize("on", ["cash_flows", "attributes"])
def test_exported_points_read_back_to_the_same_values(lifelib, lidstone, tmp_path, on):
    chosen, file = [setting(f"on={on}"), setting("points=80")], tmp_path / "points.csv"
    flags = [part for each in chosen for part in ("--set", each)]
    assert lidstone("points", lifelib, "term", "--out", file, "--json", *flags).json["points"] == 80
    again = value(lifelib, f"portfolio.term.policies='{file}'").results
    assert again.scr.life.total == pytest.approx(  # summed in another order
        value(lifelib, CLUSTERED, *chosen).results.scr.life.total, rel=1e-12
    )


def test_an_exported_id_starts_no_formula(tmp_path, lidstone):
    folder = write_close(tmp_path / "close", policies=HEADER + "=1+1,M,40,10,-2,2,100000,400\n")
    assert lidstone("points", folder, "term", "--out", tmp_path / "points.csv").code == 0
    (row,) = pd.read_csv(tmp_path / "points.csv").to_dict("records")
    assert (row["policy_id"], row["duration_months"]) == ("'=1+1", -2)
