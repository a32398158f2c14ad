"""Universal life as its rules are written: one row, one scenario, one step at a time."""

from tests.plain import savings

FLOWS = ("premiums", "death", "surrender", "maturity", "expenses", "commissions")


def present_values(policy, settings, q, scenario, stress=None):
    """Present values of the whole row's flows in one scenario, and their balance."""
    stress = stress or {}
    charges, expenses = settings["charges"], settings["expenses"]
    assured, guaranteed = policy["sum_assured"], policy["guaranteed_rate"]
    greater = policy["death_benefit"] == "greater"
    first_year, f = savings.first_step(policy)

    def credited(year):
        return max(guaranteed, scenario["rates"][year] - settings["investment_margin"])

    values = dict.fromkeys(FLOWS, 0.0)
    lives, fund = policy["count"], policy["fund_value"]
    for k, year in enumerate(range(first_year, policy["term_years"])):
        start, end = savings.step_times(k, f)

        if k > 0 or f == 1:  # Otherwise this policy year's anniversary is past.
            premium = 0 if savings.beyond_boundary(settings, start) else policy["premium"]
            paid = premium if settings["premium_type"] == "regular" or year == 0 else 0
            commission = savings.nth(settings["commission"], year) * premium
            charge = charges["yearly_on_sum"] * assured + charges["yearly_on_premium"] * premium
            cost = expenses["maintenance_on_premium"] * premium
            if year == 0:
                charge += charges["initial_on_sum"] * assured
                charge += charges["initial_on_premium"] * premium
                cost += expenses["acquisition"] + expenses["acquisition_on_premium"] * premium
            cost *= stress.get("expense_factor", 1)
            cost += savings.maintenance(expenses, stress, start)

            at_risk = max(assured - fund, 0) if greater else assured
            tariff = q(policy["sex"], policy["age_at_entry"] + year)
            fund += paid - charge - at_risk * tariff / (1 + guaranteed)

            deflator = savings.level(scenario["deflator"], start)
            values["premiums"] += lives * paid * deflator
            values["commissions"] += lives * commission * deflator
            values["expenses"] += lives * cost * deflator

        fund *= savings.compound(lambda j: 1 + credited(j), start, end)
        deflator = savings.level(scenario["deflator"], end)
        investment = stress.get("expense_factor", 1) * settings.get("investment_expenses", 0)
        values["expenses"] += lives * investment * (end - start) * fund * deflator
        benefit = max(assured, fund) if greater else assured + fund
        surrender_value = (1 - settings["surrender_fee"]) * fund

        deaths = lives * savings.death_rate(policy, settings, q, stress, k)
        values["death"] += deaths * benefit * deflator
        lives -= deaths

        lapses = lives * savings.take_up(settings["lapse"], "surrender", policy, stress, k)
        values["surrender"] += lapses * surrender_value * deflator
        lives -= lapses

        if year == policy["term_years"] - 1:
            values["maturity"] += lives * benefit * deflator
        else:
            rule = settings.get("dynamic_lapse")
            lapses = lives * savings.dynamic_share(rule, scenario, k, credited(k), stress)
            values["surrender"] += lapses * surrender_value * deflator
            lives -= lapses
    return savings.with_best_estimate(values)
