"""Gross and net life losses of accounts and traditional members, against the plain fund."""

import numpy as np
import pytest

from lidstone.engine.api import load_close, value_close
from lidstone.engine.close.plan import base_economy
from tests.engine.products import savers
from tests.engine.products.traditional import mix
from tests.engine.products.with_profit import funds
from tests.engine.products.with_profit.test_members_against_plain import (
    ROUNDING,
    accounts,
    contracts,
)
from tests.plain import fund as plain
from tests.plain.fund_members import Account, Traditional
from tests.plain.savings import dynamic_share
from tests.plain.traditional import NO_STRESS, Contract

pytestmark = pytest.mark.slow

FUND = funds.MANAGED | {"terminal_bonus": 0, "investment_expenses": 0}
DISCOUNT = [1.02**-year for year in range(60)]
SHOCKS = {
    "mortality": {"mortality_factor": 1.15},
    "longevity": {"mortality_factor": 0.8},
    "catastrophe": {"first_year_extra_mortality": 0.0015},
    "expense": {"expense_factor": 1.1, "extra_inflation": 0.01},
    "lapse_up": {"take_up_factor": 1.5, "largest_take_up_fall": 1},
    "lapse_down": {"take_up_factor": 0.5, "largest_take_up_fall": 0.2},
    "lapse_mass": {},
}


class PlainFund:
    def __init__(self, portfolios, scenarios):
        self.scenarios = scenarios
        self.rows = {r["policy_id"]: (r, s) for s, rows in portfolios.values() for r in rows}
        self.contracts = {
            name: Contract(row, settings, mix.q, mix.tariff_q, mix.LAST_AGE)
            for name, (row, settings) in self.rows.items()
            if "bonus" in settings
        }
        self.base = self.runs({})

    def member(self, name, scenario, shock):
        row, settings = self.rows[name]
        if name in self.contracts:
            return Traditional(row, self.contracts[name], scenario, NO_STRESS | shock)
        return Account(row, settings, mix.q, mix.LAST_AGE, scenario, NO_STRESS | shock)

    def runs(self, shocks):
        def run(scenario):
            rows = [self.member(name, scenario, shocks.get(name, {})) for name in self.rows]
            return plain.project([], funds.ASSETS, FUND, None, scenario, DISCOUNT, others=rows)

        return [run(scenario) for scenario in self.scenarios]

    def rise(self, name, shock):
        """By how much a shock raises a row's GB and its FDB, at the base's declared rates."""
        rises = []
        for scenario, run in zip(self.scenarios, self.base, strict=True):
            row = self.member(name, scenario, shock)
            rates = [FUND["declared_rate"], *run["declared_rates"]]
            value = np.array([row.mass_lapse(), 0.0])
            for t in range(1, row.years + 1):
                credited = row.credited(rates[t - 1])
                share = dynamic_share(FUND["dynamic_lapse"], scenario, t - 1, credited, row.stress)
                value += np.array(row.anniversary(t, share)[:2]) * scenario["deflator"][t]
                row.declare(t, rates[t])
            rises.append(value - run["by_policy"][name])
        return np.mean(rises, axis=0)

    def picked(self, name, risk):
        """The shock that a row gets in a stress."""
        shock, contract = SHOCKS[risk], self.contracts.get(name)
        if risk == "lapse_mass":
            options = contract.ways_out() if contract else ["surrender"]
            ways = [{}, *({"mass_lapse": {option: 0.4}} for option in options)]
            return max(ways, key=lambda way: round(self.rise(name, way).sum(), 6))
        if risk in ("lapse_up", "lapse_down"):
            alone = [shock | {"options": [option]} for option in ("surrender", "paid_up")]
            return shock | {"options": [a["options"][0] for a in alone if self.loses(name, a)]}
        return shock if risk == "expense" or self.loses(name, shock) else {}

    def loses(self, name, shock):
        return self.rise(name, shock).sum() > 1e-6  # Beyond rounding.


def best_estimate(runs):
    return np.mean([run["guaranteed"] + run["discretionary"] for run in runs])


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    portfolios = {"a": accounts("a", paid_up_right=False), "c": contracts("c", bonus="compound")}
    folder = funds.write(
        tmp_path_factory.mktemp("fund"),
        FUND,
        portfolios=portfolios,
        tables=mix.TABLES,
        scenarios=funds.SCENARIOS | {"count": 2},
    )
    close = load_close(folder)
    scenarios = savers.plain_scenarios(base_economy(close)[0])
    return value_close(close).results, PlainFund(portfolios, scenarios)


@pytest.mark.parametrize("risk", SHOCKS)
def test_a_stress_has_the_plain_gross_and_net_loss(both, risk):
    results, fund = both
    shocks = {name: fund.picked(name, risk) for name in fund.rows}
    gross = sum(fund.rise(name, shock)[0] for name, shock in shocks.items())
    net = best_estimate(fund.runs(shocks)) - best_estimate(fund.base)
    found = [getattr(life, risk) for life in (results.scr.life, results.scr.net.life)]
    limit = ROUNDING * results.funds["f"].market_value
    assert 0 < net < gross
    assert found == pytest.approx([gross, net], rel=0, abs=limit)
