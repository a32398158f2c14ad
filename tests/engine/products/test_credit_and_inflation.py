"""What credit and inflation in the scenarios do to a fund's bonds and to unit-linked floors."""

import numpy as np
import pytest

from lidstone.engine.market.scenarios.batches import standard_error
from lidstone.engine.products.unit_linked.floors import FLOORS
from tests.engine.products import savers
from tests.engine.products.test_floors import PUT
from tests.engine.products.test_unit_linked import FREE
from tests.engine.products.with_profit import funds
from tests.engine.products.with_profit.test_instruments_in_a_fund import DEBTS, ROUNDING, run_of
from tests.plain.fund import project
from tests.plain.fund_instruments import Instruments, next_year

BOTH = {"credit": {"spreads": {"3": 0.02, "5": 0.06}}, "inflation": {"volatility": 0.01}}
STEPS = {"B": 3, "C": 1, "D": 5, "H": 5, "I": 3, "J": 3, "K": 5, "L": 3}
HELD = [
    row
    | {
        "credit_quality": STEPS.get(row["asset_id"]),
        "issuer_kind": "eea_government" if row["asset_id"] == "J" else "corporate",
    }
    for row in (*funds.ASSETS, *DEBTS)
]
FOLLOWS = {
    **dict.fromkeys("BL", ("credit_3",)),
    **dict.fromkeys("DHK", ("credit_5",)),
    "I": ("credit_3", "price_index"),
}


class WithSurprises(Instruments):
    def __init__(self, assets, *others):
        super().__init__(assets, *others)
        rows = (row for row in assets if row["class"] == "bond")
        for position, row in zip(self.of("bond"), rows, strict=True):
            position["follows"] = FOLLOWS.get(row["asset_id"], ())

    def earn(self, scenario, t):
        self.factors, self.time = scenario["factors"], t
        return super().earn(scenario, t)

    def surprise(self, bond, now, due):
        """What is expected at `now` of a payment at `due`, over what is expected today."""
        found = 1
        for level, growth in (self.factors[name] for name in bond.get("follows", ())):
            found *= level[now] * [1, *growth[now]][due - now] / [1, *growth[0]][due]
        return found

    def age_bond(self, bond, prices):
        t, nominal, years = self.time, bond["nominal"], bond["years"]
        if years < 1:
            return 0
        change = self.surprise(bond, t, t) / self.surprise(bond, t - 1, t - 1)
        paid, kept = (change * each for each in next_year(bond, self.rate))
        bond.update(nominal=nominal * kept, years=years - 1, market=0)
        left, earlier = bond["nominal"] / self.surprise(bond, t, t), 1
        for k, price in enumerate(prices[: years - 1]):
            due, stays = next_year(bond | {"years": years - 1 - k}, earlier / price - 1)
            bond["market"] += left * due * price * self.surprise(bond, t, t + k + 1)
            left, earlier = left * stays, price
        bond["book"] = min(min(kept, 1) * bond["book"], bond["market"])
        return paid * nominal


def test_every_scenario_matches_a_plain_fund(tmp_path):
    settings = funds.FUND | {"bond_valuation": "lower_of_cost_or_market"}
    ours, economy = run_of(funds.write(tmp_path, settings, HELD, scenarios=funds.SCENARIOS | BOTH))
    made, discount = economy.simulated, economy.curve.discount(np.arange(60)).tolist()
    plain = []
    for s, scenario in enumerate(savers.plain_scenarios(economy)):
        scenario["factors"] = {
            name: (f.level[:, s], [f.curves.prices(t, made.batch)[:, s] for t in range(made.years)])
            for name, f in made.factors.items()
        }
        portfolios = funds.PORTFOLIOS.values()
        plain.append(
            project(portfolios, HELD, settings, savers.q, scenario, discount, WithSurprises)
        )
    for key in ("guaranteed", "discretionary", "shareholders", "cost_of_guarantees"):
        expected = pytest.approx([each[key] for each in plain], abs=ROUNDING * ours.market_value)
        assert getattr(ours.values, key) == expected, key


def test_the_fund_does_not_leak_and_its_guarantees_come_to_cost_something(tmp_path):
    """With certain rates and indices, all that varies is credit and inflation."""
    certain = funds.SCENARIOS | {"count": 4000, "equity_volatility": 0, "property_volatility": 0}
    certain["hull_white"] = {"mean_reversion": 0.05, "volatility": 0}
    off, on = (
        run_of(funds.write(tmp_path, assets=HELD, scenarios=certain | more))[0]
        for more in ({}, BOTH)
    )
    assert on.market_value == pytest.approx(off.market_value, rel=1e-12)
    error = standard_error(on.leakage, on.batch)
    assert abs(on.leakage.mean()) < 4 * error < 0.005 * on.market_value
    assert on.values.cost_of_guarantees.mean() > off.values.cost_of_guarantees.max() == 0


def test_a_floor_on_a_bond_fund_is_a_put_on_its_credit(tmp_path):
    look_through = {"equity_type": "type_1", "issuer_kind": "corporate", "credit_quality": 5}
    rules = FREE | {"mortality_factor": 0, "bond_fund_years": 1, "look_through": look_through}
    policy = PUT | {"equity_share": 0, "duration_months": 228, "maturity_guarantee": 51_000}
    scenarios = savers.SCENARIOS | {"count": 200} | BOTH
    ours = savers.valuer(savers.write(tmp_path, {"p": (rules, [policy])}, scenarios=scenarios))
    left = ours.economy.simulated.factors["credit_5"].level[1]
    expected = 50_000 * np.maximum(1 - 1.06 * left, 0).mean()
    assert ours.value().values.figures[FLOORS][0] == pytest.approx(expected, rel=1e-9)
    assert expected > 500
