import numpy as np
import pyarrow as pa
import pytest

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import base_economy, calculate
from lidstone.engine.market.scenarios.batches import jackknife, standard_error
from lidstone.engine.market.scenarios.export import scenario_rows
from tests.engine.products import savers
from tests.engine.products.test_floors import floored_book
from tests.engine.products.test_unit_linked import SETTINGS
from tests.engine.solvency.closes import CAPITAL, CASH, fund, table, with_term
from tests.folders import value

pytestmark = pytest.mark.slow

LOOK_THROUGH = {"equity_type": "type_1", "issuer_kind": "eea_government"}


def floors(folder):
    portfolios = {"p": (SETTINGS | {"look_through": LOOK_THROUGH}, floored_book(30))}
    sections = {"capital": CAPITAL, "assets": {"file": "assets.csv"}}
    return savers.write(folder, portfolios, tables={"assets": table(CASH)}, **sections)


def with_profit(folder):
    return fund(folder, own_funds=True)


def figures(close):
    stages = calculate(close)
    position = stages.position
    own_funds, ratio = position.own_funds.eligible_for_scr, position.ratios["SCR"]
    return [stages.provisions.best_estimate, position.scr.total, own_funds, ratio]


def test_for_a_mean_the_jackknife_gives_the_batches_standard_error():
    values, batch = np.random.default_rng(1).normal(size=50), np.arange(50) // 5
    assert 3 * jackknife(values, batch).std() == pytest.approx(standard_error(values, batch))
    assert jackknife(values, 0 * batch) is None


@pytest.mark.slow
@pytest.mark.parametrize("written", [floors, with_profit])
def test_the_errors_are_those_of_closes_that_each_lack_one_batch(tmp_path, written):
    folder = written(tmp_path)
    scenarios = base_economy(load_close(folder, ["scenarios.count=100"]))[0].simulated
    rows = pa.concat_tables(scenario_rows(scenarios)).to_pandas()
    rows["batch"] = (rows["scenario"] - 1) // 10
    imported = ['scenarios={file="paths.parquet"}']
    rows.to_parquet(folder / "paths.parquet")
    errors, long_way = value(folder, *imported).results.monte_carlo_errors, []
    for batch in range(10):
        rows[rows["batch"] != batch].to_parquet(folder / "paths.parquet")
        long_way.append(figures(load_close(folder, imported)))
    found = [errors.best_estimate, errors.scr, errors.own_funds, errors.solvency_ratio]
    expected = 3 * np.std(long_way, axis=0)
    assert found[0] == pytest.approx(expected[0], rel=1e-6)
    # The long way also picks the stressed policies anew, and moves every life loss, which
    # matters outside a fund. These are the manual's figures.
    assert found == pytest.approx(expected, rel=0.11 if written is floors else 0.04)


def test_a_close_without_scenarios_has_no_monte_carlo_error(tmp_path):
    assert value(with_term(tmp_path)).results.monte_carlo_errors is None
