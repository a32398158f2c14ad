"""What the plain savings products share: steps, rates of exit, and reading a scenario."""

import math


def nth(schedule, year):
    return schedule[min(year, len(schedule) - 1)]


def first_step(policy):
    """The policy year that runs today, and the part of it that is still to come."""
    year, months = divmod(policy["duration_months"], 12)
    return year, 1 - months / 12


def step_times(k, f):
    """When step k starts and ends, in years from today."""
    return (0 if k == 0 else k - 1 + f), k + f


def broken(rate, length):
    """A yearly rate over the last part of a policy year, with exits spread evenly."""
    if rate == 1:
        return 1.0  # The formula gives 1 too, but for rounding.
    return length * rate / (1 - (1 - length) * rate)


def death_rate(policy, settings, q, stress, k):
    """The share of those who start step k that dies in it."""
    first_year, f = first_step(policy)
    year = first_year + k
    rate = q(policy["sex"], policy["age_at_entry"] + year)
    if rate == 1:
        return 1.0  # The table ends here, whatever the factors say.
    rate = min(rate * nth(settings["mortality_factor"], year), 1)
    rate = min(rate * stress.get("mortality_factor", 1), 1)
    raised = min(rate + stress.get("first_year_extra_mortality", 0), 1)
    if k == 0:
        return broken(raised, f)
    if k == 1:
        return (1 - f) * raised + f * rate
    return rate


def shocked(rate, option, stress):
    """The take-up of an option under the stress."""
    if option not in stress.get("options", ()):
        return rate
    scaled = rate * stress.get("take_up_factor", 1)
    return min(max(scaled, rate - stress.get("largest_take_up_fall", 1)), 1)


def take_up(schedule, option, policy, stress, k):
    """The share that takes an option at the end of step k, from its yearly rates."""
    first_year, f = first_step(policy)
    rate = shocked(nth(schedule, first_year + k), option, stress)
    return broken(rate, f) if k == 0 else rate


def dynamic_share(rule, scenario, time, credited, stress):
    """The extra share that surrenders because the market at a whole time pays more."""
    if rule is None:
        return 0.0
    term = rule["term_years"]
    market = scenario["zero_prices"][time][term - 1] ** (-1 / term) - 1
    share = min(rule["cap"], rule["slope"] * max(market - credited - rule["threshold"], 0))
    return shocked(share, "surrender", stress)


def maintenance(expenses, stress, time):
    """The stressed yearly cost of one life, inflated from today."""
    inflation = expenses["inflation"] + stress.get("extra_inflation", 0)
    return stress.get("expense_factor", 1) * expenses["maintenance"] * (1 + inflation) ** time


def beyond_boundary(settings, start):
    """Whether the premium of a step that starts then lies outside the contract."""
    boundary = settings.get("contract_boundary", "maturity")
    if settings["premium_type"] == "single" or boundary == "maturity":
        return False
    return start > 0 and start >= boundary


def compound(growth_in_year, start, end):
    """Growth between two times, geometric within each scenario year."""
    growth = 1.0
    for year in range(math.floor(start), math.ceil(end)):
        growth *= growth_in_year(year) ** (min(end, year + 1) - max(start, year))
    return growth


def level(index, time):
    """A yearly index at any time, geometric within the year."""
    year = math.floor(time)
    if time == year:
        return index[year]
    return index[year] * (index[year + 1] / index[year]) ** (time - year)


def with_best_estimate(values):
    outgo = sum(value for name, value in values.items() if name != "premiums")
    return {**values, "best_estimate": outgo - values["premiums"]}
