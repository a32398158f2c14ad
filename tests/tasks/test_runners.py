"""However a close was changed, in memory or on disk, the cache gives what no cache gives."""

from dataclasses import replace
from threading import Barrier

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import run_close
from lidstone.engine.products.sources import Sources
from lidstone.engine.rules.rules import Rules
from lidstone.tasks.cache import StepCache
from lidstone.tasks.progress import Progress
from lidstone.tasks.runners import CachingRunner
from tests.engine.products import savers
from tests.engine.products.with_profit import funds
from tests.engine.solvency.closes import CAPITAL, NAMED
from tests.folders import flat_curve

TERM = {"product": "term", "lapse": 0.1, "expenses": {"maintenance": 20}}
POLICY = {"policy_id": "T", "sex": "M", "age_at_entry": 40, "term_years": 9, "duration_months": 5}
ASSET = NAMED | {"issuer_kind": "corporate", "equity_type": "type_1"}


def read(folder, x):
    """`x` has a factor for each input that is changed on disk."""
    term = TERM | {"lapse": 0.1 * x.get("lapse", 1)}
    policy = POLICY | {"sum_assured": 1e5, "annual_premium": 300 * x.get("premium", 1)}
    assets = [each | ASSET for each in funds.ASSETS]
    assets[4] |= {"market_value": 70e3 * x.get("share", 1)}
    deaths = "".join(f"{a},{savers.q('M', a) * x.get('deaths', 1) / 2}\n" for a in range(110))
    funds.write(
        folder,
        funds.FUND | {"surplus_fund_is_own_funds": False, "tax_share": 0.05 * x.get("tax", 1)},
        assets,
        {"p": (funds.ENDOWMENTS, funds.policies(3, 1)), "t": (term, [policy])},
        {"curve": flat_curve(0.02 * x.get("rate", 1)), "mortality": "age,q\n" + deaths},
        capital=CAPITAL | {"symmetric_adjustment": 0.02 * x.get("adjustment", 1)},
        scenarios=funds.SCENARIOS | {"seed": round(10 * x.get("seed", 1))},
    )
    return load_close(folder)


def counts(close, factor):
    portfolio = close.portfolios["p"]
    rows = portfolio.population.with_columns(count=portfolio.population["count"] * factor)
    return close.with_portfolio(replace(portfolio, population=rows))


def setting(close, factor):
    portfolio = close.portfolios["t"]
    changed = portfolio.product.settings.model_copy(update={"mortality_factor": [factor]})
    return close.with_portfolio(portfolio.with_product(portfolio.product.with_settings(changed)))


def table(close, factor):
    portfolio, product = close.portfolios["t"], close.portfolios["t"].product
    ((name, by_sex),) = product.tables
    heavier = tuple(replace(each, rates=each.rates * factor) for each in by_sex)
    sources = Sources.among([(name, heavier)], product.valuation_date)
    return close.with_portfolio(portfolio.with_product(type(product)(product.settings, sources)))


def curve(close, factor):
    moved = close.market.curve.shifted((factor - 1) / 50)
    risk_free = replace(close.market.risk_free, curve=moved)  # so with a VA
    return replace(close, market=replace(close.market, risk_free=risk_free))


def books(close, factor):
    values = close.assets["book_value"].copy()
    values[1] *= factor
    return replace(close, assets=close.assets.with_columns(book_value=values))


def rules(close, factor):
    return replace(close, rules=Rules("2027"))


ON_DISK = ["lapse", "premium", "share", "deaths", "tax", "rate", "adjustment", "seed"]
IN_MEMORY = [counts, setting, table, curve, books, rules]
FACTORS = st.sampled_from([0.8, 1.1])


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Its cache has the unchanged close, and goes on to keep every changed one."""
    folder = tmp_path_factory.mktemp("cached")
    cached(folder, read(folder / "close", {}))
    return folder


def cached(root, close):
    runner = CachingRunner(StepCache(root / "cache"), progress := Progress(quiet=True))
    return run_close(close, runner), {step.name: step.cached for step in progress.finished}


@pytest.mark.slow
@settings(max_examples=15)
@given(
    on_disk=st.dictionaries(st.sampled_from(ON_DISK), FACTORS, max_size=2),
    in_memory=st.dictionaries(st.sampled_from(IN_MEMORY), FACTORS, max_size=2),
)
@pytest.mark.slow
def test_cached_results_equal_uncached_ones(root, on_disk, in_memory):
    close = read(root / "close", on_disk)
    for change, factor in in_memory.items():
        close = change(close, factor)
    found, expected = cached(root, close)[0], run_close(close)
    assert found.results == expected.results
    assert found.policies.equals(expected.policies)


@pytest.mark.parametrize("change", IN_MEMORY)
def test_each_change_in_memory_is_a_new_close(root, change):
    close = read(root / "close", {})
    before, after = (cached(root, each)[0].results for each in (close, change(close, 0.9)))
    assert after.solvency_ratio != before.solvency_ratio


def test_a_step_depends_on_content_and_not_on_where_it_was_read(root, tmp_path):
    steps = cached(root, setting(read(tmp_path, {}), 1.234))[1]
    computed = {name for name, was_cached in steps.items() if not was_cached}
    assert computed <= {
        "Aggregate again, for the Monte Carlo error",
        "Aggregate capital",
        "Default: fund f",
        "Market stresses: t",
        "Project t, for the risk margin",
        "Value t, with the life stresses",
    }
    assert steps["Value fund f, with the life stresses"]


MEETING = Barrier(2)


def meet(_name):
    return MEETING.wait(timeout=60)


def test_the_steps_of_a_section_run_side_by_side(tmp_path):
    def both(run):
        return sorted(wait() for wait in [run.start(name, meet, name) for name in "ab"])

    assert CachingRunner(StepCache(tmp_path), Progress()).section("Both", both) == [0, 1]
