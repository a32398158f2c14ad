"""The example's fund under Kienbacher's rules and its own, and its control variates over seeds."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import Entry
from lidstone.engine.close.plan import base_economy
from lidstone.engine.example.company import write_example, write_portfolios
from lidstone.engine.example.with_profit import with_profit
from lidstone.engine.inputs.close_folder import load_close
from lidstone.engine.products.with_profit.fund.base_run import base_obligations, base_run
from lidstone.engine.products.with_profit.fund.opening import Fund
from lidstone.engine.products.with_profit.fund.run import run_fund

SEEDS = 30
_ADDED = (
    *("realise_for_target", "declare_without_surplus", "gains_release", "gains_kept"),
    *("surplus_fund_limit", "surplus_fund_years", "rate_cap", "terminal_bonus"),
)


def under_her_rules(fund: Fund, **portfolio: object) -> Fund:
    """Return the fund with the default rules, and with these settings in its portfolios."""
    fields = type(fund.settings).model_fields
    settings = fund.settings.model_copy(update={key: fields[key].default for key in _ADDED})
    members = {
        name: (product.with_settings(product.settings.model_copy(update=portfolio)), rows)
        for name, (product, rows) in fund.members.items()
    }
    return replace(fund, settings=settings, members=members)


def _variants(fund: Fund) -> dict[str, Fund]:
    return {"her rules": under_her_rules(fund, bonus="simple"), "the example's rules": fund}


def declared_rates(folder: Path) -> Iterator[Entry]:
    write_example(folder)
    close = load_close(folder)
    own, economy = close.funds["main"], base_economy(close)[0]
    for rules, fund in (_variants(own) | {"compound bonuses": under_her_rules(own)}).items():
        result = base_run("main", fund, base_obligations(fund), economy)[1]
        name, median = f"fund_management, {rules}", np.array(result.declared_rates[2])
        for key in ("guaranteed", "discretionary", "shareholders", "remainder"):
            yield Entry(f"{name}: {key}", getattr(result, key))
        for year in (20, 30):
            yield Entry(f"{name}: median rate in year {year}", median[year])
        gaps = np.abs(median - result.forward_rates)[np.array(result.provisions_left) >= 0.05]
        label = f"{name}: largest gap to the forward rate until 95% have run off"
        if result.cap is None:
            yield Entry(label, gaps.max())
        else:
            yield Entry.at_most(label, gaps.max(), 0.03)
            yield Entry.at_most(f"{name}: most scenarios at the cap", max(result.cap.binding), 0.5)


def run() -> Iterator[Entry]:
    with TemporaryDirectory() as name:
        yield from declared_rates(Path(name) / "example")
        write_portfolios(folder := Path(name) / "alone", [with_profit], 2000, 1)
        funds = _variants(load_close(folder).funds["main"])
        obligations = {rules: base_obligations(fund) for rules, fund in funds.items()}
        means = np.empty((SEEDS, len(funds), 2))
        for seed in range(SEEDS):
            economy = base_economy(load_close(folder, [f"scenarios.seed={seed}"]))[0]
            for place, (rules, fund) in enumerate(funds.items()):
                each = run_fund(fund, obligations[rules], economy)
                means[seed, place] = (
                    each.plain.best_estimate.mean(),
                    each.values.best_estimate.mean(),
                )
    for rules, (plain, corrected) in zip(funds, means.transpose(1, 2, 0), strict=True):
        name, errors = f"fund_management, {rules}", (plain.std(ddof=1), corrected.std(ddof=1))
        yield Entry(f"{name}: plain standard error over {SEEDS} seeds", errors[0])
        yield Entry(f"{name}: corrected standard error", errors[1])
        yield Entry(f"{name}: corrected less plain, mean", (corrected - plain).mean())
        yield Entry.at_most(
            f"{name}: corrected error over the plain one", errors[1] / errors[0], 1 / 3
        )
