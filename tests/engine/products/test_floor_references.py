"""Floors against lifelib on given paths, and against QuantLib's closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from lidstone.engine.api import load_close
from lidstone.engine.close.plan import base_economy
from lidstone.engine.market.scenarios.batches import standard_error
from lidstone.engine.products.unit_linked.floors import LINES
from lidstone.engine.valuation.valuer import Valuer
from tests.engine.products.savers import write

BARE = {
    "product": "unit_linked",
    "premium_type": "regular",
    "contract_boundary": "maturity",
    "bond_fund_years": 1,
    "expenses": {"maintenance": 0},
}
ROW = {"sex": "M", "equity_share": 1, "payout_years": 0, "may_surrender": True}
FLOORS = ["death_guarantee", "maturity_guarantee"]
# Each step of the bridge changes one convention of lifelib's into Lidstone's.
STEPS = ("static lapses", "yearly premiums", "yearly exits and fees", "broken years")


def valued(folder):
    close = load_close(folder)
    economy = base_economy(close)[0]
    found = {n: Valuer(p.product, p.policies, economy).value() for n, p in close.portfolios.items()}
    return found, economy.simulated.batch


def on_given_paths(policy, given, changed):
    """The two floors' values, in monthly steps, with the first `changed` of STEPS applied."""
    static, yearly_premiums, yearly_exits, broken_years = (changed > n for n in range(len(STEPS)))
    index, q, lapse, interest, fee = given
    returns = index[1:] / index[:-1] / (1 + interest)

    def growth(start, end):
        grown = (1 + interest) ** ((end - start) / 12)
        for year in range(start // 12, -(-end // 12)):
            part = (min(end, 12 * year + 12) - max(start, 12 * year)) / 12
            whole = returns[year]
            grown *= 1 + np.sqrt(part) * (whole - 1) if broken_years else whole**part
        return grown

    lives, paid, on_death, first = policy["count"], [(0, policy.fund_value)], 0, 0
    months = range(policy.duration_months, 12 * policy.term_years)
    for t, d in enumerate(months):
        premium = policy.premium if d == 0 else 0
        if policy.premium_type == "monthly":
            premium = 12 * policy.premium * (d % 12 == 0) if yearly_premiums else policy.premium
        paid.append((t, premium * (1 - policy.premium_charge)))
        dying, leaving = q[policy.age_at_entry + d // 12], lapse[min(d // 12, len(lapse) - 1)]
        if not yearly_exits:
            fund, g = sum(x for _, x in paid) * (1 - fee / 12), growth(t, t + 1) - 1
            seen, time, paid = fund * (1 + g / 2), t, [(t + 1, fund * (1 + g))]
            leaving = leaving * (1 if static else seen / policy.guarantee)
            dying, leaving = (1 - (1 - rate) ** (1 / 12) for rate in (dying, leaving))
        elif d % 12 == 11:
            part, first, time = (t + 1 - first) / 12, t + 1, t + 1
            paid = [(s, x * (1 - part * fee)) for s, x in paid if x]
            seen = sum(x * growth(s, time) for s, x in paid)
            dying, leaving = (part * rate / (1 - (1 - part) * rate) for rate in (dying, leaving))
        else:
            continue
        shortfall = np.maximum(policy.guarantee - seen, 0) * (1 + interest) ** (-time / 12)
        on_death, lives = on_death + lives * dying * shortfall, lives * (1 - dying) * (1 - leaving)
    fund = sum(x * growth(s, len(months)) for s, x in paid)
    at_maturity = lives * np.maximum(policy.guarantee - fund, 0)
    return on_death.mean(), at_maturity.mean() * (1 + interest) ** (-len(months) / 12)


def test_the_bridge_leads_from_lifelib_to_lidstone(shared, tmp_path):
    source = shared / "references/unit-linked-guarantee"
    policies, expected, paths, mortality, lapse, basis = (
        pd.read_csv(source / f"{name}.csv")
        for name in ("policies", "expected", "scenarios", "mortality", "lapse", "basis")
    )
    index, (interest, fee) = paths.pivot(index="year", columns="scenario"), basis.iloc[0]
    given = index.to_numpy(), mortality.set_index("age")["q"], lapse["lapse"], interest, fee
    bridge = np.array(
        [[on_given_paths(p, given, n) for _, p in policies.iterrows()] for n in range(5)]
    )
    for step, lapses in enumerate(("dynamic", "static")):
        theirs = expected[expected["lapses"] == lapses][FLOORS].to_numpy()
        assert bridge[step] == pytest.approx(theirs, rel=1e-10)

    def portfolio(p):
        monthly = p.premium_type == "monthly"
        row = ROW | dict(p.iloc[:6]) | dict.fromkeys(FLOORS, p.guarantee)
        rules = BARE | {
            "premium_type": "regular" if monthly else "single",
            "surrender": lapse["lapse"].tolist(),
            "fees": {"on_fund": fee, "on_premium": p.premium_charge},
        }
        return rules, [row | {"premium": p.premium * (12 if monthly else 1)}]

    # The scenarios must reach one year beyond the last payment.
    last = paths[paths["year"] == paths["year"].max()]
    paths = pd.concat([paths[paths["year"] > 0], last.assign(year=last["year"] + 1)])
    paths = paths.rename(columns={"index": "equity"}).assign(rate=interest)
    tables = {"paths": paths.to_csv(index=False), "mortality": mortality.to_csv(index=False)}
    portfolios = {p.policy_id.lower(): portfolio(p) for _, p in policies.iterrows()}
    found, _ = valued(
        write(tmp_path, portfolios, interest, tables, scenarios={"file": "paths.csv"})
    )
    ours = [[each.values.present_values[line][0] for line in LINES] for each in found.values()]
    assert np.array(ours) == pytest.approx(bridge[-1], rel=1e-10)
    # The manual's table.
    totals = [[28308, 173279], [25013, 156709], [25319, 159809], [25981, 159904], [26101, 161457]]
    assert bridge.sum(axis=1).round().tolist() == totals


def closed_form(policy, market, discount, q, *, yearly):
    """The two floors' values, if the fund earns the one-year rate, or else the short rate."""
    a, eta, sigma, rho = market.iloc[1:]
    t = np.arange(1, policy.years + 1)
    b = (1 - np.exp(-a * t)) / a
    variance = (eta / a) ** 2 * (t - 2 * b + (1 - np.exp(-2 * a * t)) / (2 * a))
    variance += sigma**2 * t + 2 * rho * sigma * eta * (t - b) / a
    if yearly:
        # A year's shock to the rate moves the bank account in the t − 1 years that follow it.
        later = eta * np.sqrt((1 - np.exp(-2 * a)) / (2 * a)) * (1 - np.exp(-a * (t - 1))) / a
        variance = np.cumsum(sigma**2 + 2 * rho * sigma * later + later**2)

    def put(floor):
        strike = max(floor, 1e-9) * (1 + policy.roll_up) ** t * discount[t - 1]
        fund, spread = policy.fund_value * (1 - policy.fee) ** t, np.sqrt(variance)
        d = np.log(fund / strike) / spread + spread / 2
        return strike * ndtr(spread - d) - fund * ndtr(-d)

    dying = q[policy.age + t - 1].to_numpy()
    lives = np.append(1, np.cumprod((1 - dying) * (1 - policy.lapse)))[:-1]
    at_maturity = lives[-1] * (1 - dying[-1]) * put(policy.maturity_guarantee)[-1]
    return (lives * dying * put(policy.death_guarantee)).sum(), at_maturity


@pytest.mark.parametrize("name", ["still", "independent", "positive", "negative"])
def test_floors_meet_the_closed_forms_under_hull_white(shared, tmp_path, name):
    source = shared / "references/guarantee-hull-white"
    policies, expected, markets, curve, mortality = (
        pd.read_csv(source / f"{each}.csv")
        for each in ("policies", "expected", "markets", "curve", "mortality")
    )
    market = markets[markets["market"] == name].iloc[0]
    given = market, ((1 + curve["rate"]) ** -curve["maturity"]).to_numpy()
    continuous, yearly = (
        np.array(
            [
                closed_form(p, *given, mortality.set_index("age")["q"], yearly=each)
                for _, p in policies.iterrows()
            ]
        )
        for each in (False, True)
    )
    theirs = expected[expected["market"] == name][FLOORS].to_numpy()
    assert continuous == pytest.approx(theirs, rel=1e-9, abs=1e-6)
    assert yearly == pytest.approx(theirs, rel=1e-9 if name == "still" else 0.04, abs=1e-6)

    def portfolio(p, floor):
        rules = {"fees": {"on_fund": p.fee}, "surrender": [p.lapse] * (p.years - 1) + [0]}
        row = {"age_at_entry": p.age, "term_years": p.years, "duration_months": 0, "premium": 0}
        return BARE | rules, [ROW | row | dict(p[["policy_id", "fund_value", "roll_up", floor]])]

    cases = [(i, j) for i, j in np.argwhere(theirs > 0).tolist()]
    portfolios = {f"p{i}_{j}": portfolio(policies.iloc[i], FLOORS[j]) for i, j in cases}
    scenarios = {
        "model": "hull_white",
        "count": 20_480,
        "hull_white": {
            "mean_reversion": market.mean_reversion,
            "volatility": market.rate_volatility,
        },
        "equity_volatility": market.equity_volatility,
        "correlation": {"rate_equity": market.correlation},
    }
    tables = {"curve": curve.to_csv(index=False), "mortality": mortality.to_csv(index=False)}
    found, batch = valued(write(tmp_path, portfolios, tables=tables, scenarios=scenarios))
    for i, j in cases:
        each = found[f"p{i}_{j}"]
        error = standard_error(each.outcome.by_scenario, batch)
        gap = each.values.present_values[LINES[j]][0] - yearly[i, j]
        assert abs(gap) < 4 * error < 0.03 * yearly[i, j]
