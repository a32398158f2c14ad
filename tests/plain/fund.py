"""The with-profit fund as its rules are written: one scenario, every policy and position apart."""

import math

from tests.plain import savings

INVESTED = ("bond", "equity", "property")


class Endowment:
    """One row of policies, and what becomes of it in the scenario."""

    def __init__(self, policy, settings, q):
        self.policy, self.settings, self.q = policy, settings, q
        self.stress = policy.get("stress") or {}
        self.rate, self.term = policy["technical_rate"], policy["term_years"]
        self.first_year, months = divmod(policy["duration_months"], 12)
        self.past = months / 12
        self.years = self.term - self.first_year
        self.lives = policy["count"] if self.years > 0 else 0
        self.old_bonus, self.new_bonus = policy["bonus"], 0.0  # Per life.
        self.guaranteed = self.discretionary = 0.0  # Present values, so far.
        self.claims = 0.0  # Of the year.

        assured, self.paid_up_from = policy["sum_assured"], self.term
        self.after_premium, self.before_premium = {}, {self.term: assured}
        for year in reversed(range(self.first_year, self.term)):
            dying = q(policy["sex"], policy["age_at_entry"] + year)
            owed = dying * assured + (1 - dying) * self.before_premium[year + 1]
            self.after_premium[year] = owed / (1 + self.rate)
            net_premium = self.premium(year) * (1 - settings["premium_loading"])
            self.before_premium[year] = self.after_premium[year] - net_premium

        self.assured = dict.fromkeys(range(self.first_year, self.term), assured)
        boundary = settings.get("contract_boundary", math.inf)
        for year in range(self.first_year + 1, policy["premium_years"]):
            if year - self.first_year - self.past >= boundary:
                self.become_paid_up(year)
                break

    def become_paid_up(self, year):
        """From that policy year on, the policy is one without premiums, for a lower sum."""
        free = self.policy | {"premium_years": 0, "duration_months": 12 * year}
        price = Endowment(free | {"sum_assured": 1}, self.settings, self.q).reserve(0)
        bought = max(self.before_premium[year], 0) / price
        later = Endowment(free | {"sum_assured": bought}, self.settings, self.q)
        self.after_premium |= later.after_premium
        self.before_premium |= {y: v for y, v in later.before_premium.items() if y > year}
        self.assured |= later.assured
        self.paid_up_from = year

    def premium(self, year):
        if year >= self.paid_up_from:
            return 0
        return self.policy["premium"] if year < self.policy["premium_years"] else 0

    def reserve(self, t):
        """Per life, in the books at t."""
        year = self.first_year + t
        if year >= self.term:
            return 0.0
        start, end = self.after_premium[year], self.before_premium[year + 1]
        return max((1 - self.past) * start + self.past * end, 0)

    def surrender_share(self, duration):
        return 1 - self.settings["surrender_penalty"] * (1 - duration / self.term)

    def base(self, t):
        """What the bonus rate of year t applies to, per life."""
        compound = self.settings.get("bonus") == "compound"
        return self.reserve(t - 1) + (self.old_bonus + self.new_bonus if compound else 0)

    def credited(self, rate):
        return max(self.rate, rate)

    def declare(self, t, rate):
        self.new_bonus += max(rate - self.rate, 0) * self.base(t)

    def mass_lapse(self):
        """Take today's leavers out, and return what they get."""
        leavers = self.lives * self.policy.get("mass_lapse", 0)
        self.lives -= leavers
        share = self.surrender_share(self.policy["duration_months"] / 12)
        return leavers * share * (self.reserve(0) + self.old_bonus)

    def anniversary(self, t, dynamic):
        """Year t's net guaranteed outgo, the new bonuses paid, and the penalties kept on them."""
        policy, settings, stress = self.policy, self.settings, self.stress
        year = self.first_year + t - 1
        if t == self.years:
            claims = self.lives
        else:
            claims = self.lives * savings.death_rate(policy, settings, self.q, stress, t - 1)
        self.lives -= claims
        guaranteed = claims * (self.assured[year] + self.old_bonus)
        bonuses = claims * self.new_bonus
        self.claims = guaranteed + bonuses
        if t == self.years:
            return guaranteed, bonuses, 0.0

        lapse = savings.take_up(settings["lapse"], "surrender", policy, stress, t - 1)
        leavers = self.lives * lapse
        leavers += (self.lives - leavers) * dynamic
        self.lives -= leavers
        share = self.surrender_share(year + 1)
        guaranteed += leavers * share * (max(self.after_premium[year], 0) + self.old_bonus)
        bonuses += leavers * share * self.new_bonus
        penalties = leavers * (1 - share) * self.new_bonus

        premium = self.premium(year + 1)
        commission = premium * savings.nth(settings["commission"], year + 1)
        cost = savings.maintenance(settings["expenses"], stress, t - self.past)
        guaranteed += self.lives * (commission + cost - premium)
        return guaranteed, bonuses, penalties


def guaranteed_provisions(rows, t):
    """Reserves, and the bonuses declared before the valuation date."""
    return sum(row.lives * (row.reserve(t) + row.old_bonus) for row in rows)


def new_bonuses(rows):
    return sum(row.lives * row.new_bonus for row in rows)


def bond_price(coupon, years, prices):
    """Per unit of nominal, where prices[k] is that of 1 due in k + 1 years."""
    return coupon * sum(prices[k] for k in range(years)) + prices[years - 1]


def gain(position):
    return position["market"] - position["book"]


class Assets:
    """Cash and positions. These stay in order of id, then of purchase, which settles ties."""

    def __init__(self, assets, needed, fund, discount, fired):
        self.fund, self.fired = fund, fired
        book = sum(asset["book_value"] for asset in assets)
        share = needed / book if book > needed else 1
        self.cash = max(needed - book, 0)
        self.positions = []
        for asset in assets:
            market = share * asset["market_value"]
            if asset["class"] == "cash":
                self.cash += market
                continue
            position = {
                "class": asset["class"],
                "market": market,
                "book": share * asset["book_value"],
            }
            if asset["class"] == "bond":
                years = max(math.floor(asset["maturity_years"] + 0.5), 1)
                nominal = market / bond_price(asset["coupon"], years, discount[1:])
                position.update(nominal=nominal, coupon=asset["coupon"], years=years)
            else:
                years = asset["depreciation_years"] if asset["class"] == "property" else 0
                position.update(income_yield=asset["income_yield"], years=years)
            self.positions.append(position)

        self.targets = {kind: self.held(kind) / self.market() for kind in ("cash", *INVESTED)}
        if given := fund.get("target_allocation"):
            self.targets = {
                kind: given.get(kind.replace("bond", "bonds"), 0) for kind in self.targets
            }
        self.mean_yield = {}
        for kind in ("equity", "property"):
            income = sum(p["market"] * p["income_yield"] for p in self.of(kind))
            self.mean_yield[kind] = income / self.held(kind) if self.held(kind) else 0

    def of(self, kind):
        return [position for position in self.positions if position["class"] == kind]

    def held(self, kind):
        return self.cash if kind == "cash" else sum(p["market"] for p in self.of(kind))

    def market(self):
        return self.cash + sum(position["market"] for position in self.positions)

    def book(self):
        return self.cash + sum(position["book"] for position in self.positions)

    def earn(self, scenario, t):
        """Move from t − 1 to t, and return the book return."""
        if self.cash < 0:
            self.fired.add("negative_cash")
        income = self.cash * scenario["rates"][t - 1]
        book_change = 0.0
        for position in self.positions:
            book_before = position["book"]
            if position["class"] == "bond":
                income += self.age_bond(position, scenario["zero_prices"][t])
            else:
                index = scenario[position["class"]]
                income += self.age_real_asset(position, index[t] / index[t - 1])
            book_change += position["book"] - book_before
        self.cash += income
        self.drop_empty()
        return income + book_change

    def age_bond(self, bond, prices):
        income = bond["coupon"] * bond["nominal"]
        if bond["years"] == 1:
            bond.update(market=0, book=0)
            return income + bond["nominal"]
        bond["market"] = bond["nominal"] * bond_price(bond["coupon"], bond["years"] - 1, prices)
        if self.fund["bond_valuation"] == "amortised_cost":
            bond["book"] += (bond["nominal"] - bond["book"]) / bond["years"]
        else:
            self.write_down(bond)
        bond["years"] -= 1
        return income

    def age_real_asset(self, position, growth):
        position["market"] *= growth
        income = position["income_yield"] * position["market"]
        position["market"] -= income
        if position["years"] >= 1:
            position["book"] *= 1 - 1 / position["years"]
            position["years"] -= 1
        self.write_down(position)
        return income

    def write_down(self, position):
        if position["market"] < position["book"]:
            position["book"] = position["market"]
            self.fired.add("write_down")

    def drop_empty(self):
        self.positions = [p for p in self.positions if p["market"] != 0 or p["book"] != 0]

    def sell(self, position, part):
        """Sell a share of a position, and return the gain realised."""
        realised = part * gain(position)
        self.cash += part * position["market"]
        for amount in ("market", "book", "nominal"):
            if amount in position:
                position[amount] *= 1 - part
        self.drop_empty()
        return realised

    def sell_all(self, positions):
        return sum(self.sell(position, 1) for position in list(positions))

    def reduce(self, kind, target):
        """Sell a class down to its target, and return the gains realised."""
        self.fired.add("sold")
        if target == 0:  # Apart, so that rounding leaves no crumb behind.
            return self.sell_all(self.of(kind))
        excess, realised = self.held(kind) - target, 0.0
        saleable = [position for position in self.of(kind) if position["market"] > 0]
        for position in sorted(saleable, key=lambda p: round(abs(gain(p)) / p["market"], 9)):
            if position["market"] >= excess:
                return realised + self.sell(position, excess / position["market"])
            excess -= position["market"]
            realised += self.sell(position, 1)
        return realised

    def buy(self, kind, amount, prices):
        position = {"class": kind, "market": amount, "book": amount}
        if kind == "bond":
            years = self.fund["bond_years"]
            par_coupon = (1 - prices[years - 1]) / sum(prices[k] for k in range(years))
            position.update(nominal=amount, coupon=par_coupon, years=years)
            self.fired.add("bought_bond")
        else:
            years = self.fund["depreciation_years"] if kind == "property" else 0
            position.update(income_yield=self.mean_yield[kind], years=years)
        self.cash -= amount
        self.positions.append(position)

    def rebalance(self, prices):
        """Rules 1 and 2. Returns the gains realised."""
        total, band = max(self.market(), 0), self.fund["allocation_band"]
        wanted = {kind: share * total for kind, share in self.targets.items()}
        if all(abs(self.held(kind) - amount) <= band * amount for kind, amount in wanted.items()):
            self.fired.add("no_rebalancing")
            return 0.0
        realised = 0.0
        for kind in INVESTED:
            if self.held(kind) > wanted[kind]:
                realised += self.reduce(kind, wanted[kind])
            elif self.held(kind) < wanted[kind]:
                self.buy(kind, wanted[kind] - self.held(kind), prices)
        return realised

    def realise_gains(self, surplus):
        """Rule 3. Returns the surplus after it."""
        for kind in INVESTED:
            for position in sorted(self.of(kind), key=lambda p: -gain(p)):
                if surplus >= 0 or gain(position) <= 0:
                    break
                self.fired.add("rule_3")
                if gain(position) >= -surplus:
                    self.sell(position, -surplus / gain(position))
                    return 0.0  # Exactly, or rounding would decide rules 4 and 5.
                surplus += self.sell(position, 1)
        return surplus


def bonus_at(rate, bases):
    """B(τ), from pairs of a technical rate and the reserve that it applies to."""
    return sum(max(rate - technical, 0) * reserve for technical, reserve in bases)


def rate_for(amount, bases):
    """The τ with B(τ) = amount > 0. B is linear above the last technical rate that τ passes."""
    passed = max(technical for technical, _ in bases if bonus_at(technical, bases) <= amount)
    slope = sum(reserve for technical, reserve in bases if technical <= passed)
    return passed + (amount - bonus_at(passed, bases)) / slope


def target_rate(last_rate, prices, years_ahead):
    near = prices[years_ahead - 1] if years_ahead else 1
    return (last_rate + near / prices[years_ahead] - 1) / 2


def declaration(share, surplus_fund, theta, provisions, target, bases, fund, fired):
    """Rule 5: what is declared from the policyholders' share, and from the surplus fund."""
    if share >= bonus_at(target, bases):
        fired.add("case_1")
        declared = min(share, bonus_at(target + fund["corridor"], bases))
        support = 0
    else:
        fired.add("case_2")
        declared = share
        missing = max(bonus_at(target - fund["corridor"], bases) - share, 0)
        support = min(fund["largest_release"] * surplus_fund, missing)
    released = max(support, (surplus_fund - theta * (provisions + declared)) / (1 + theta))
    if released > 0:
        fired.add("release")
    return declared, released


def project(portfolios, assets, fund, q, scenario, discount, kind_of_assets=Assets, others=()):
    """Run the fund off in one scenario, and return the present values of all that leaves it."""
    rows = [Endowment(p, settings, q) for settings, policies in portfolios for p in policies]
    rows += others
    last_year = max(row.years for row in rows)
    lowest_rate = min(row.rate for row in rows)
    gph, surplus_fund = fund["policyholder_share"], fund["surplus_fund"]
    opening_provisions = provisions = guaranteed_provisions(rows, 0)
    theta = fund.get("surplus_fund_limit", surplus_fund / provisions)
    years_to_declare = fund.get("surplus_fund_years", 0)
    vintages = [surplus_fund / years_to_declare for _ in range(years_to_declare)]  # Oldest first.
    fired = set()
    holdings = kind_of_assets(assets, provisions + surplus_fund, fund, discount, fired)
    opening_market = holdings.market()

    names = ("shareholders", "tax", "cost_of_guarantees", "withdrawals", "term_ii", "term_iii")
    values = dict.fromkeys(names, 0.0)
    investment_expenses = 0.0
    rates, years_of_loss = [fund["declared_rate"]], 0
    for t in range(1, last_year + 1):
        short_rate, deflator = scenario["rates"][t - 1], scenario["deflator"][t]
        prices = scenario["zero_prices"][t]
        interest = short_rate * (surplus_fund + new_bonuses(rows))
        values["term_iii"] += (1 - gph) * interest * deflator

        # 1. Income and book values.
        outgo = fund["investment_expenses"] * max(holdings.market(), 0)
        investment_expenses += outgo * deflator
        book_return = holdings.earn(scenario, t)

        # 2. The policies' flows.
        for row in rows:
            if t > row.years:
                continue
            at_once = row.mass_lapse() * (1 + short_rate) if t == 1 else 0
            credited = row.credited(rates[-1])
            rule = fund["dynamic_lapse"]
            dynamic = savings.dynamic_share(rule, scenario, t - 1, credited, row.stress)
            guaranteed, bonuses, penalties = row.anniversary(t, dynamic)
            carry = 1 + row.past * short_rate
            outgo += at_once + (guaranteed + bonuses) * carry
            row.guaranteed += (at_once + guaranteed * carry) * deflator
            row.discretionary += bonuses * carry * deflator
            values["term_ii"] += (1 - gph) * penalties * deflator
            # A bonus that is paid before the year's end has not earned the whole year's interest.
            values["term_iii"] -= (1 - gph) * bonuses * row.past * short_rate * deflator
        holdings.cash -= outgo
        rise = guaranteed_provisions(rows, t) + new_bonuses(rows) - provisions
        surplus = book_return - outgo - rise

        # 3 and 4. Allocation and gains.
        if t == last_year:
            surplus += holdings.sell_all(holdings.positions)
        else:
            surplus += holdings.rebalance(prices)
        bases = [(row.rate, row.lives * row.base(t)) for row in rows]
        bases = [(technical, reserve) for technical, reserve in bases if reserve > 0]
        target, cap = (
            target_rate(rates[-1], prices, fund["target_years"]),
            fund.get("rate_cap", 1e9),
        )
        claims = sum(row.claims for row in rows if t <= row.years)
        claims_share = claims / (claims + provisions + rise) if claims else 0
        terminal = fund.get("terminal_bonus", 0) * claims_share
        goal = 0
        if fund.get("realise_for_target") and bases:
            goal = bonus_at(min(target, cap), bases) / (gph * (1 - terminal))
        beyond = holdings.market() - (1 + fund.get("gains_kept", 0)) * holdings.book()
        goal = max(goal, surplus + fund.get("gains_release", 0) * max(beyond, 0))
        surplus = goal + holdings.realise_gains(surplus - goal)

        # 5. The surplus fund covers lasting losses.
        years_of_loss = years_of_loss + 1 if surplus < 0 else 0
        if surplus < 0 and years_of_loss >= fund["loss_years"] and surplus_fund > 0:
            fired.add("rule_4")
            withdrawal = min(-surplus, surplus_fund)
            surplus += withdrawal
            surplus_fund -= withdrawal
            values["withdrawals"] += withdrawal * deflator

        # 6. Declaration. In the last year no life is left, so there is nothing to declare on.
        profit, loss = max(surplus, 0), max(-surplus, 0)
        terminal_bonus = terminal * (surplus_fund + gph * profit)
        share, surplus_fund = (1 - terminal) * gph * profit, (1 - terminal) * surplus_fund
        holdings.cash -= terminal_bonus
        for row in rows:
            if t <= row.years and claims:
                row.discretionary += terminal_bonus * row.claims / claims * deflator
        declared = 0
        if (profit > 0 or fund.get("declare_without_surplus")) and bases:
            known = guaranteed_provisions(rows, t)
            known += new_bonuses(rows) if "surplus_fund_limit" in fund else 0
            declared = sum(
                declaration(share, surplus_fund, theta, known, target, bases, fund, fired)
            )
        if declared > bonus_at(cap, bases):
            fired.add("cap")
            declared = bonus_at(cap, bases)
        surplus_fund += share - declared
        if years_to_declare:
            vintages.append(gph * profit)
            gone = sum(vintages) - surplus_fund
            for age, amount in enumerate(vintages):
                vintages[age], gone = max(amount - gone, 0), max(gone - amount, 0)
            if (overdue := vintages.pop(0)) > 1e-6 and bases:
                fired.add("time_limit")
                declared, surplus_fund = declared + overdue, surplus_fund - overdue
        rate = rate_for(declared, bases) if declared > 0 else lowest_rate
        rates.append(rate)
        for row in rows:
            row.declare(t, rate)

        # 7. Tax and shareholders.
        tax = fund["tax_share"] * profit
        dividend = (1 - gph) * profit - tax - loss
        holdings.cash -= tax + dividend
        values["tax"] += tax * deflator
        values["shareholders"] += dividend * deflator
        values["cost_of_guarantees"] += loss * deflator

        provisions = guaranteed_provisions(rows, t) + new_bonuses(rows)
        gap = holdings.book() - provisions - surplus_fund
        assert abs(gap) * deflator <= 1e-10 * opening_market, f"the books are {gap} out at {t}"

    return {
        "market_value": opening_market,
        "provisions": opening_provisions,
        "guaranteed": sum(row.guaranteed for row in rows) + investment_expenses,
        "discretionary": sum(row.discretionary for row in rows),
        "remainder": surplus_fund * scenario["deflator"][last_year],
        **values,
        "declared_rates": rates[1:],
        "by_policy": {row.policy["policy_id"]: (row.guaranteed, row.discretionary) for row in rows},
        "fired": fired,
    }
