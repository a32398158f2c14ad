"""The walk by source on the example's products, whose closing files are the expected ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from lidstone.engine.analyses.change_sources import invested
from lidstone.engine.analyses.change_walk import by_source
from lidstone.engine.analyses.expected_period import ExpectedPeriod
from lidstone.engine.analyses.standing import revaluer
from lidstone.engine.api import load_close
from lidstone.engine.assets.trading import with_cash
from lidstone.engine.close.runner import RememberingRunner
from lidstone.engine.inputs.period import Exits
from lidstone.engine.inputs.what_ifs import after_move
from lidstone.engine.products.decrements import HasDecrements
from lidstone.engine.valuation.aged_units import with_rows
from lidstone.engine.valuation.close import Close
from lidstone.engine.valuation.what_if_settings import Move
from tests.engine.analyses.test_change_by_source import moving
from tests.folders import write_plain_example

pytestmark = pytest.mark.slow

RUNNER = RememberingRunner()
REVALUE = revaluer(RUNNER, whole=True)


@pytest.fixture(scope="module")
def period(tmp_path_factory):
    write_plain_example(folder := tmp_path_factory.mktemp("example"), 180)
    return ExpectedPeriod(load_close(folder, ["scenarios.count=16"]), 12)


def expected_exits(period):
    parts = [
        pd.DataFrame(
            {"name": name, "id": each.policies.ids.to_pylist(), "cause": cause, "count": lives}
        )
        for name, each in period.opening.portfolios.items()
        if isinstance(each.product, HasDecrements)
        for cause, lives in period.expected_exits(name).items()
    ]
    return pd.concat(parts, ignore_index=True)


def walked(period, closing, exits=None, **deviations):
    """The ledger is the expected one with these deviations, and the assets' gains are the rest."""
    found = expected_exits(period) if exits is None else exits
    day = np.full(len(found), np.datetime64(closing.settings.valuation_date))
    name, cause = (found[column].to_numpy(str) for column in ("name", "cause"))
    ids, count = pa.array(found["id"].tolist()), found["count"].to_numpy()
    closing = replace(
        closing,
        # Aged rows have values in the columns that their file left out.
        portfolios={
            key: replace(each, receipt=replace(each.receipt, defaulted=()))
            for key, each in closing.portfolios.items()
        },
        ledger={item: each + deviations.get(item, 0) for item, each in period.ledger.items()},
        exits=Exits("exits.csv", np.arange(len(found)), name, ids, day, cause, count),
    )

    ends = tuple(
        REVALUE("", Close(each.settings, each.rules, each.market, each.portfolios, each.assets))
        for each in (period.opening, closing)
    )
    return moving(by_source(period.opening, closing, ends, REVALUE, RUNNER), ends[0].assets)


def test_a_year_on_its_own_assumptions_has_no_variance(period):
    assert walked(period, period.closing) == {}


def test_a_fall_in_shares_is_a_market_movement_in_the_units_and_funds_too(period):
    assert list(walked(period, after_move(period.closing, Move(equity=-0.2)))) == [
        "Market movements"
    ]


def with_first_row(period, name, **changes):
    own = period.closing.portfolios[name]
    first = np.arange(len(own.policies)) == 0
    columns = {key: own.policies[key] + first * each for key, each in changes.items()}
    rows = own.policies.with_columns(**columns)
    return period.closing.with_portfolio(with_rows(own, own.product, rows))


def test_an_extra_premium_into_units_is_other_experience(period):
    closing = with_first_row(period, "unit_linked", fund_value=5_000)
    paid = invested(closing) - invested(period.closing)
    assert list(walked(period, closing, premiums=paid)) == ["Experience: other"]


def test_a_surrender_of_universal_life_is_lapse_experience(period):
    rows, exits = period.closing.portfolios["universal_life"].policies, expected_exits(period)
    own = (exits["name"] == "universal_life") & (exits["id"] == rows.ids[0].as_py())
    exits.loc[own & (exits["cause"] == "lapse"), "count"] += 0.5
    paid = 0.5 * 0.98 * rows["fund_value"][0]  # the example's fee is 2%
    closing = with_first_row(period, "universal_life", count=-0.5)
    closing = replace(closing, assets=with_cash(closing.assets, -paid))
    assert list(walked(period, closing, exits, claims=paid)) == ["Experience: lapses"]


def test_the_tables_exits_are_those_that_ageing_takes(period):
    """Two implementations. Second lives and annuities that become certain are in only one."""
    for name in ("term", "unit_linked", "whole_life"):
        before, after = (
            each.portfolios[name].policies for each in (period.opening, period.closing)
        )
        staying = pd.Series(after["count"]).groupby(after.rows).sum()
        leaving = pd.Series(sum(period.expected_exits(name).values()), before.rows)
        if name == "unit_linked":  # a payout that starts earlier ends the right to leave
            leaving = leaving[before["may_change_start"] == 0]
        assert (staying + leaving).dropna().to_numpy() == pytest.approx(1, rel=1e-9)
