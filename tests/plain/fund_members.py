"""Savings accounts and traditional contracts for the plain fund, as the manual words them.

Each row keeps its own account or bonuses in one scenario, and answers as an `Endowment` does.
"""

import math

from tests.plain.traditional import BASIC, NEW, NO_STRESS, OLD, Policy, in_year, monthly, take_up


class Member:
    """Its flows come with their interest to the year's end, and its amounts are the whole row's."""

    past, old_bonus, lives = 0, 0, 1

    def __init__(self, policy, scenario, stress):
        self.policy, self.scenario, self.stress = policy, scenario, stress
        self.guaranteed = self.discretionary = self.claims = 0.0

    def credited(self, rate):
        return max(self.rate, rate)

    def anniversary(self, t, dynamic):
        guaranteed = bonuses = self.claims = 0.0
        for part_of_year, is_claim, certain, bonus in self.year(t, dynamic):
            carry = 1 + (1 - part_of_year) * self.scenario["rates"][t - 1]
            guaranteed += certain * carry
            bonuses += bonus * carry
            self.claims += certain + bonus if is_claim else 0
        return guaranteed, bonuses, 0


class Account(Member):
    """docs/savings-accounts.md."""

    def __init__(self, policy, settings, q, last_age, scenario, stress=NO_STRESS):
        super().__init__(policy, scenario, stress)
        self.settings, self.q = settings, q
        self.rate = policy["minimum_rate"] + policy["charge"]
        self.first_year = min((policy["duration_months"] + 6) // 12, policy["term_years"] - 1)
        self.years = min(
            policy["term_years"] - self.first_year,
            last_age + 1 - policy["age_at_entry"] - self.first_year,
            settings["projection_years"],
        )
        self.in_force, self.G, self.D = policy["count"], policy["account_value"], 0.0
        self.base_per_life = 0.0

    def mass_lapse(self):
        kappa = 1 - in_year(self.settings["surrender_penalty"], self.first_year)
        return self.leave(self.stress.get("mass_lapse", {}).get("surrender", 0), kappa)[0]

    def reserve(self, t):
        return self.in_force * self.G

    @property
    def new_bonus(self):
        return self.in_force * self.D

    def base(self, t):
        return self.in_force * self.base_per_life

    def credited(self, rate):
        return max(rate - self.policy["charge"], self.policy["minimum_rate"])

    def declare(self, t, rate):
        self.D += (self.credited(rate) - self.policy["minimum_rate"]) * self.base_per_life

    def year(self, t, dynamic):
        policy, settings, expenses = self.policy, self.settings, self.settings["expenses"]
        y, rho, stress = self.first_year + t - 1, policy["minimum_rate"], self.stress
        kappa = 1 - in_year(settings["surrender_penalty"], y)
        q = self.q(policy["sex"], policy["age_at_entry"] + y)
        if q < 1:
            q = min(q * in_year(settings["mortality_factor"], y), 1) * stress["mortality_factor"]
        dying = monthly(min(q + (stress["first_year_extra_mortality"] if t == 1 else 0), 1))
        lapsing = monthly(take_up(in_year(settings["lapse"], y), "surrender", stress))

        taken = take_up(in_year(settings["partial_surrender"], y), "surrender", stress)
        paid = self.in_force * kappa * taken
        yield 0, False, paid * self.G, paid * self.D
        G, D = (1 - taken) * self.G, (1 - taken) * self.D

        within = t <= settings.get("contract_boundary", math.inf) + 0.5
        premium = policy["annual_premium"] if y < policy["premium_years"] and within else 0
        saved, withdrawal = (1 - policy["premium_charge"]) * premium, 0
        if y >= policy["withdrawal_from_year"] - 1:
            withdrawal = min(policy["annual_withdrawal"], saved + (1 + min(rho, 0)) * G)
        inflow = saved - withdrawal
        self.base_per_life = G + D + inflow / 2

        on_account = in_year(expenses["on_account"], y) * stress["expense_factor"]
        prices = (1 + expenses["inflation"] + stress["extra_inflation"]) ** (t - 1)
        outgo = withdrawal - premium * (1 - in_year(settings["commission"], y))
        outgo += in_year(expenses["maintenance"], y) * stress["expense_factor"] * prices
        outgo += on_account * (G + inflow / 2)
        for month in range(1, 13):
            x, twelfths = month / 12, self.in_force / 12
            yield x - 1 / 24, False, twelfths * outgo, twelfths * on_account * D
            self.G = G * (1 + rho * x) + inflow * x * (1 + rho * x / 2)
            self.D = D * (1 + rho * x)
            yield x, True, *self.leave(dying, 1)
            yield x, False, *self.leave(lapsing, kappa)
        if t == self.years:
            yield 1, True, *self.leave(1, 1)
        else:
            yield 1, False, *self.leave(dynamic, kappa)

    def leave(self, share, paid):
        leavers = self.in_force * share
        self.in_force -= leavers
        return leavers * paid * self.G, leavers * paid * self.D


class Traditional(Member):
    """docs/traditional-with-profit.md, with each group's own bonuses in place of β and layers."""

    def __init__(self, policy, contract, scenario, stress=NO_STRESS):
        super().__init__(policy, scenario, stress)
        self.contract, self.state = contract, Policy(contract, stress)
        self.rate = policy["technical_rate"]
        self.years = math.ceil((contract.end - contract.duration) / 12)
        self.t, self.waiting = 0, []

    def mass_lapse(self):
        ways = self.stress.get("mass_lapse", {})
        return sum(self.state.discontinue(option, share) for option, share in ways.items())

    def year(self, t, dynamic):
        contract, first = self.contract, self.contract.duration + 12 * (t - 1)
        self.t, self.state.flows = t, self.waiting
        for d in range(max(first, 0), min(first + 12, contract.end)):
            self.state.month(d)
        self.waiting = [flow for flow in self.state.flows if flow.time > 12 * t]
        for flow in self.state.flows:
            if flow.time <= 12 * t:
                yield flow.time / 12 - (t - 1), flow.kind == "claim", flow.guaranteed, flow.bonus

    def holdings(self, t):
        """Each group, with the reserves for a share of 1 of basic benefits and of bonuses."""
        contract, state = self.contract, self.state
        d = contract.duration + 12 * t
        if not 0 <= d < contract.end:
            return
        for (paying, alive), group in state.groups.items():
            benefits = contract.tariff_values(d, alive)[0]
            yield group, contract.reserve(d, alive) if paying else benefits, benefits
        certain, income = contract.values_in_payment(d)
        yield state.certain, certain, certain
        yield state.income, income, income

    def reserve(self, t):
        return sum(g[BASIC] * basic + g[OLD] * bonus for g, basic, bonus in self.holdings(t))

    @property
    def new_bonus(self):
        return sum(group[NEW] * bonus for group, _, bonus in self.holdings(self.t))

    def earning(self, group):
        compound = self.contract.settings["bonus"] == "compound"
        return group[BASIC] + (group[OLD] + group[NEW] if compound else 0)

    def base(self, t):
        return sum(self.earning(group) * bonus for group, _, bonus in self.holdings(t))

    def declare(self, t, rate):
        def raised(group):
            group = group.copy()
            group[NEW] += max(rate - self.rate, 0) * self.earning(group)
            return group

        state = self.state
        state.groups = {key: raised(group) for key, group in state.groups.items()}
        state.certain, state.income = raised(state.certain), raised(state.income)
        waiting = [(flow, raised(flow.parts)) for flow in self.waiting]
        self.waiting = [flow._replace(bonus=parts[NEW], parts=parts) for flow, parts in waiting]
