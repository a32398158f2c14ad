"""Unit-linked savings as their rules are written: one row, one scenario, one step at a time."""

import math

from tests.plain import savings

FLOWS = ("premiums", "death", "transfer", "surrender", "payout", "expenses", "commissions")


def present_values(policy, settings, q, scenario, stress=None):
    """Present values of the whole row's flows in one scenario, and their balance."""
    stress = stress or {}
    values = dict.fromkeys(FLOWS, 0.0)
    for start_share, payout_from in payout_starts(policy, settings, stress):
        for term_share, parts in payout_terms(policy, settings, stress):
            branch = follow(policy, settings, q, scenario, stress, payout_from, parts)
            for name in FLOWS:
                values[name] += start_share * term_share * branch[name]
    return savings.with_best_estimate(values)


def payout_starts(policy, settings, stress):
    """Each policy year in which the payout may start, after the share that chooses it."""
    agreed, option = policy["term_years"], settings.get("payout_start")
    if option is None or not policy["may_change_start"]:
        return [(1, agreed)]
    moved = agreed + option["years"]
    if policy["duration_months"] > 12 * min(agreed, moved):
        return [(1, agreed)]
    share = savings.shocked(option["take_up"], "payout_start", stress)
    return [(1 - share, agreed), (share, moved)]


def payout_terms(policy, settings, stress):
    """Each number of parts that the payout may have, after the share that chooses it."""
    agreed, option = max(policy["payout_years"], 1), settings.get("payout_term")
    if option is None or not policy["may_change_term"]:
        return [(1, agreed)]
    if policy["duration_months"] > 12 * policy["term_years"]:
        return [(1, agreed)]
    share = savings.shocked(option["take_up"], "payout_term", stress)
    return [(1 - share, agreed), (share, max(agreed + option["years"], 1))]


def unit_growth(policy, settings, scenario, start, end):
    """What one unit of money in the policy's mix grows to over a step."""
    term, prices = settings["bond_fund_years"], scenario["zero_prices"]

    def bond_year(year):
        sold = 1 if term == 1 else prices[year + 1][term - 2]
        return sold / prices[year][term - 1]

    def equity_year(year):
        return scenario["equity"][year + 1] / scenario["equity"][year]

    deflator, share = scenario["deflator"], policy["equity_share"]
    growth = savings.level(deflator, start) / savings.level(deflator, end)
    for year in range(math.floor(start), math.floor(end)):  # those that end within the step
        earned = share * equity_year(year) + (1 - share) * bond_year(year)
        growth *= earned * deflator[year + 1] / deflator[year]
    return growth


def follow(policy, settings, q, scenario, stress, payout_from, parts):
    """Present values if all of the row's lives choose this payout."""
    fees, expenses = settings["fees"], settings["expenses"]
    cost_times = stress.get("expense_factor", 1)
    first_year, f = savings.first_step(policy)
    values = dict.fromkeys(FLOWS, 0.0)

    # Those who stop paying in different years have different funds, so each year has its cohort.
    payers = {"lives": policy["count"], "fund": policy["fund_value"]}
    cohorts = [payers]
    for k, year in enumerate(range(first_year, payout_from + parts)):
        start, end = savings.step_times(k, f)
        saving = year < payout_from
        parts_left = payout_from + parts - year
        last_part = not saving and parts_left == 1

        if k > 0 or f == 1:  # Otherwise this policy year's anniversary is past.
            deflator = savings.level(scenario["deflator"], start)
            due = (
                year < policy["term_years"] if settings["premium_type"] == "regular" else year == 0
            )
            if saving and due and not savings.beyond_boundary(settings, start):
                payers["fund"] += policy["premium"] * (1 - fees["on_premium"])
                paid = payers["lives"] * policy["premium"] * deflator
                values["premiums"] += paid
                values["commissions"] += paid * savings.nth(settings["commission"], year)

            cost = savings.maintenance(expenses, stress, start)
            if year == 0:
                cost += cost_times * expenses["acquisition"]
            for cohort in cohorts:
                if not saving:
                    part = cohort["fund"] / parts_left
                    cohort["fund"] -= part
                    values["payout"] += cohort["lives"] * part * deflator
                if not last_part:
                    cohort["fund"] -= fees["fixed"]
                    values["expenses"] += cohort["lives"] * cost * deflator
        if last_part:
            break

        length = f if k == 0 else 1
        deflator = savings.level(scenario["deflator"], end)
        growth = unit_growth(policy, settings, scenario, start, end)
        exits = [
            ("death", savings.death_rate(policy, settings, q, stress, k), settings["death_factor"])
        ]
        for option in ("transfer", "surrender"):
            if saving and policy[f"may_{option}"]:
                rate = savings.take_up(settings[option], option, policy, stress, k)
                exits.append((option, rate, 1 - settings[f"{option}_fee"]))

        for cohort in cohorts:
            cohort["fund"] *= growth
            on_fund = expenses["on_fund"] + settings.get("investment_expenses", 0)
            cost = cost_times * length * on_fund * cohort["fund"]
            values["expenses"] += cohort["lives"] * cost * deflator
            cohort["fund"] *= 1 - length * fees["on_fund"]
            for name, rate, share_of_fund in exits:
                leavers = cohort["lives"] * rate
                values[name] += leavers * share_of_fund * cohort["fund"] * deflator
                cohort["lives"] -= leavers

        if saving and policy["may_stop_premiums"]:
            rate = savings.take_up(settings["paid_up"], "paid_up", policy, stress, k)
            stopped = payers["lives"] * rate
            payers["lives"] -= stopped
            cohorts.append({"lives": stopped, "fund": payers["fund"]})
    return values
