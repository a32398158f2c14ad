"""What a unit-linked policy's floors pay, from the manual: one row in one scenario."""

import math

from tests.plain import savings, unit_linked


def present_values(policy, settings, q, scenario, stress=None):
    """The flows of the whole policy, for the route that goes through each scenario."""
    values = unit_linked.present_values(policy, settings, q, scenario, stress)
    del values["best_estimate"]
    return savings.with_best_estimate(values | floors(policy, settings, q, scenario, stress or {}))


def growth(policy, settings, scenario, start, end):
    """What 1 paid in at one time has grown to at another."""
    deflator = scenario["deflator"]
    grown = savings.level(deflator, start) / savings.level(deflator, end)
    for year in range(math.floor(start), math.ceil(end)):
        whole = unit_linked.unit_growth(policy, settings, scenario, year, year + 1)
        part = min(end, year + 1) - max(start, year)
        grown *= 1 + math.sqrt(part) * (whole * deflator[year + 1] / deflator[year] - 1)
    return grown


def floors(policy, settings, q, scenario, stress):
    first_year, f = savings.first_step(policy)
    term, fees = policy["term_years"], settings["fees"]
    values = {"death_floor": 0.0, "maturity_floor": 0.0}

    def top_up(name, cohort, lives, time, factor=1):
        floor = policy[name.replace("floor", "guarantee")] * (1 + policy["roll_up"]) ** time
        if floor * cohort["kept"] > 0:
            fund = sum(x * growth(policy, settings, scenario, t, time) for t, x in cohort["paid"])
            shortfall = max(floor * cohort["kept"] - factor * fund, 0)
            values[name] += lives * shortfall * savings.level(scenario["deflator"], time)

    # `kept` is settled at the first premium that a cohort misses.
    cohorts = [
        {"lives": policy["count"], "paid": [(0, policy["fund_value"])], "kept": 1, "pays": True}
    ]
    end = 0
    for k, year in enumerate(range(first_year, term)):
        start, end = savings.step_times(k, f)
        anniversary = k > 0 or f == 1
        agreed = policy["premium"] > 0 and (settings["premium_type"] == "regular" or year == 0)
        starts = unit_linked.payout_starts(policy, settings, stress)
        for cohort in cohorts:
            cohort["lives"] *= 1 - sum(share for share, when in starts if when == year)
            inflow = -fees["fixed"] if anniversary else 0
            if anniversary and agreed:
                if cohort["pays"] and not savings.beyond_boundary(settings, start):
                    inflow += policy["premium"] * (1 - fees["on_premium"])
                elif settings.get("paid_up_floors") == "pro_rata" or year == 0:
                    cohort["kept"] = min(cohort["kept"], year / term)
            left = 1 - (1 if k else f) * fees["on_fund"]
            cohort["paid"] = [(t, left * x) for t, x in [*cohort["paid"], (start, inflow)]]
            deaths = cohort["lives"] * savings.death_rate(policy, settings, q, stress, k)
            top_up("death_floor", cohort, deaths, end, settings["death_factor"])
            cohort["lives"] -= deaths
            for option in ("transfer", "surrender"):
                if policy[f"may_{option}"]:
                    rate = savings.take_up(settings[option], option, policy, stress, k)
                    cohort["lives"] *= 1 - rate
        if policy["may_stop_premiums"]:
            rate = savings.take_up(settings["paid_up"], "paid_up", policy, stress, k)
            cohorts.append(cohorts[0] | {"lives": rate * cohorts[0]["lives"], "pays": False})
            cohorts[0]["lives"] *= 1 - rate
    if policy["duration_months"] <= 12 * term:
        for cohort in cohorts:
            top_up("maturity_floor", cohort, cohort["lives"], end)
    return values
