"""The term product as its rules are written: one row, one month at a time."""


def nth(schedule, year):
    return schedule[min(year, len(schedule) - 1)]


def value(row, basis, *, q_times=1, q_plus=0, lapse=lambda w: w, cost_times=1, inflation_plus=0):
    """Present values of premiums, claims, expenses and commissions, and the net flows by month."""
    premiums = claims = expenses = commissions = 0.0
    lives, net = row["count"], {}
    present = {}
    for t in range(12 * row["term_years"] - row["duration_months"]):
        if t and t >= 12 * basis.get("contract_boundary", 999):
            break
        clock = row["duration_months"] + t
        if clock < 0:
            continue
        year = clock // 12
        q = basis["q"](row["age_at_entry"] + year) * nth(basis["mortality_factor"], year)
        q = min(q * q_times + (q_plus if t < 12 else 0), 1)
        deaths = lives * (1 - (1 - q) ** (1 / 12))
        lapses = (lives - deaths) * (1 - (1 - lapse(nth(basis["lapse"], year))) ** (1 / 12))

        premium = lives * row["annual_premium"] / 12
        commission = premium * nth(basis["commission"], year)
        cost = basis["maintenance"] / 12 * (1 + basis["inflation"] + inflation_plus) ** (t / 12)
        cost = lives * cost_times * (cost + (basis["acquisition"] if clock == 0 else 0))
        claim = deaths * row["sum_assured"]

        discount = (1 + basis["rate"]) ** (-t / 12)
        premiums += premium * discount
        commissions += commission * discount
        expenses += cost * discount
        claims += (paid := claim * (1 + basis["rate"]) ** (-(t + basis["claim_delay"]) / 12))
        present[t] = paid + (cost + commission - premium) * discount
        net[t] = claim + cost + commission - premium
        lives -= deaths + lapses
    if rate := cost_times * basis.get("investment_expenses", 0):
        for t in range(max(present, default=-1) + 1):
            due = rate / 12 * max(sum(flow for month, flow in present.items() if month >= t), 0)
            expenses += due
            net[t] = net.get(t, 0) + due * (1 + basis["rate"]) ** (t / 12)
    return (premiums, claims, expenses, commissions), net


def best_estimate(row, basis, **stress):
    (premiums, *outgo), _ = value(row, basis, **stress)
    return sum(outgo) - premiums
