"""Traditional contracts as docs/traditional.md words them: one row, one month after another."""

import math
from collections import defaultdict
from functools import cache
from itertools import product
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

# Each group of policies is a vector: how many they are, and the shares of one policy's benefits
# that they have between them as basic benefits, as today's bonuses, and as later bonuses.
POLICIES, BASIC, OLD, NEW = range(4)
ONE = np.array([1.0, 1.0, 0.0, 0.0])
BOTH, FIRST, SECOND = (True, True), (True, False), (False, True)
HOLDS = {
    "single": [FIRST],
    "first_death": [BOTH],
    "last_survivor": [BOTH, FIRST, SECOND],
    "reversionary": [BOTH, FIRST],
    "dependant_only": [BOTH],
}
COLUMNS = {
    "status": "single",
    "alive": "yes",
    "alive_2": "yes",
    "count": 1,
    "term_years": math.inf,
    "sum_assured": 0,
    "maturity_sum": 0,
    "annual_annuity": 0,
    "annual_premium": 0,
    "death_benefit": "level",
    "survival_benefit": "as_given",
    "sum_indexation": 0,
    "premium_indexation": 0,
    "premium_years": None,
    "premiums_per_year": 12,
    "deferred_years": 0,
    "escalation": 0,
    "escalates_in_deferment": "no",
    "guarantee_months": 0,
    "overlap": "no",
    "may_surrender": "yes",
    "may_stop_premiums": "yes",
    "bonus_share": 0,
}
NO_STRESS = {
    "mortality_factor": 1,
    "first_year_extra_mortality": 0,
    "expense_factor": 1,
    "extra_inflation": 0,
    "options": (),
}


class Flow(NamedTuple):
    """Outgo is positive. The month that it belongs to and its time are counted from today."""

    month: int
    time: float
    kind: str
    guaranteed: float
    bonus: float = 0.0
    parts: np.ndarray = 0 * ONE  # Of a benefit, as the vector of those who get it.


def in_year(assumption, year):
    """A number, or a list by policy year whose last value goes on."""
    if isinstance(assumption, list):
        return assumption[min(year, len(assumption) - 1)]
    return assumption


def monthly(rate):
    return 1 - (1 - rate) ** (1 / 12)


def take_up(rate, option, stress):
    if option not in stress["options"]:
        return rate
    return min(max(rate * stress["take_up_factor"], rate - stress["largest_take_up_fall"]), 1)


class Contract:
    """What a row promises in policy month d, and what its tariff makes of that."""

    def __init__(self, row, settings, q, tariff_q, last_age):
        self.row = row = SimpleNamespace(**COLUMNS | row)
        self.settings, self.q, self.tariff_q = settings, q, tariff_q
        self.lives = [(row.sex, row.age_at_entry)]
        if row.status != "single":
            self.lives.append((row.sex_2, row.age_at_entry_2))
        self.today = (row.alive == "yes", row.status != "single" and row.alive_2 == "yes")
        self.duration = row.duration_months
        self.start = max(self.duration, 0)
        self.file_year = max(self.duration - 1, 0) // 12
        if settings.get("amounts_at") == "start":
            self.file_year = 0

        self.maturity_sum, self.annuity = {
            "as_given": (row.maturity_sum, row.annual_annuity),
            "sum_assured": (row.sum_assured, 0),
            "none": (0, 0),
        }[row.survival_benefit]
        self.N = 12 * row.term_years
        self.A = 12 * row.deferred_years if self.annuity else 0
        self.E = self.A or self.N
        self.M = self.E if row.premium_years is None else 12 * row.premium_years
        if not row.annual_premium:
            self.M = 0
        self.options_end = self.A if self.annuity and row.status != "dependant_only" else self.N
        self.guarantee = range(self.A, self.A + row.guarantee_months)
        rests_on = row.annual_premium if row.death_benefit == "premiums" else row.sum_assured
        self.has_cover = row.death_benefit != "none" and rests_on > 0

        all_dead = 12 * (last_age + 1 - min(age for _, age in self.lives))
        last_income = self.E if row.death_benefit == "income" else 0
        self.end = min(self.N, max(all_dead, self.guarantee.stop, last_income))
        self.may_surrender = row.may_surrender == "yes" and (
            "tariff" in settings or "surrender_scale" in settings
        )
        self.tariff_values = cache(self.tariff_values)
        self.tariff_deaths = cache(self.tariff_deaths)
        self.values_in_payment = cache(self.values_in_payment)

    def holds(self, alive):
        return alive in HOLDS[self.row.status]

    def annuity_share(self, alive):
        if alive == SECOND and self.row.status in ("reversionary", "dependant_only"):
            return self.row.dependant_share
        return 1 if self.holds(alive) and self.row.status != "dependant_only" else 0

    def on_books(self, alive):
        with_dependant = self.row.status in ("reversionary", "dependant_only")
        return self.holds(alive) or (with_dependant and alive == SECOND)

    def risen(self, amount, rise, d):
        return amount * (1 + rise) ** (d // 12 - self.file_year)

    def premium(self, d):
        row = self.row
        if d >= self.M or d % (12 // row.premiums_per_year):
            return 0
        return self.risen(row.annual_premium, row.premium_indexation, d) / row.premiums_per_year

    def premiums_before(self, d):
        return sum(self.premium(month) for month in range(d))

    def on_death(self, d):
        row = self.row
        assured = self.risen(row.sum_assured, row.sum_indexation, d)
        if row.death_benefit == "premiums":
            return self.premiums_before(d + 1)
        if row.death_benefit == "linear":
            return assured * (1 - 12 * (d // 12) / self.E)
        if row.death_benefit == "loan" and row.loan_rate == 0:
            return assured * (1 - d / self.E)
        if row.death_benefit == "loan":
            g = (1 + row.loan_rate) ** (1 / 12)
            return assured * (g**self.E - g**d) / (g**self.E - 1)
        return assured

    def claim_time(self, d):
        times = {"start": d, "middle": d + 0.5, "end": d + 1, "anniversary": 12 * (d // 12 + 1)}
        return times[self.settings.get("claims_paid", "middle")]

    def annuity_due(self, d, timing):
        row = self.row
        if not self.annuity or d < self.A or row.timing != timing:
            return 0
        if (d + 1 if timing == "arrears" else d) % (12 // row.payments_per_year):
            return 0
        first = 0 if row.escalates_in_deferment == "yes" else row.deferred_years
        rises = max(d // 12, first) - max(self.file_year, first)
        return self.annuity * (1 + row.escalation) ** rises / row.payments_per_year

    def in_month(self, q, d):
        if self.settings.get("fractional_ages") == "uniform":
            return q / (12 - d % 12 * q)
        return monthly(q)

    def tariff_deaths(self, d):
        return [self.in_month(self.tariff_q(sex, age + d // 12), d) for sex, age in self.lives]

    def tariff_values(self, d, alive):
        """B(d) and P(d), by projecting one policy from d on."""
        return self.on_tariff(d, Benefits(self, {(True, alive): ONE}))

    def values_in_payment(self, d):
        """What is left at time d of one annuity that is certain, and of one income."""
        both = Benefits(self, {}, certain=ONE), Benefits(self, {}, income=ONE)
        return [self.on_tariff(d, each)[0] for each in both]

    def on_tariff(self, d, policy):
        for month in range(d, self.end):
            policy.run(month, self.tariff_deaths(month))
        benefits = premiums = 0.0
        for flow in policy.flows:
            years = (self.duration + flow.time - d) / 12
            value = flow.guaranteed / (1 + self.row.technical_rate) ** years
            if flow.kind == "premium":
                premiums -= value
            else:
                benefits += value
        return benefits, premiums

    def reserve(self, d, alive):
        benefits, premiums = self.tariff_values(d, alive)
        return max(benefits - (1 - self.settings["tariff"]["premium_loading"]) * premiums, 0)

    def surrender_value(self, d, paying):
        """For a policy that is not paying, it is that of a paid-up share of 1."""
        if not self.may_surrender:
            return 0
        if scale := self.settings.get("surrender_scale"):
            if scale["of"] == "premiums_paid":
                amount = self.premiums_before(d)
            else:
                amount = self.risen(getattr(self.row, scale["of"]), self.row.sum_indexation, d)
            return in_year(scale["share"], d // 12) * amount
        value = self.reserve(d, self.today) if paying else self.tariff_values(d, self.today)[0]
        return (1 - in_year(self.settings.get("surrender_penalty", 0), d // 12)) * value

    def paid_up_share(self, d):
        if scale := self.settings.get("paid_up_scale"):
            return in_year(scale["share"], d // 12)
        reserve = self.reserve(d, self.today)
        return reserve / self.tariff_values(d, self.today)[0] if reserve else 0

    def can_leave(self, d, paying):
        if not self.holds(self.today) or d >= self.options_end:
            return False
        return self.may_surrender or (paying and d < self.M)

    def can_stop_premiums(self, d):
        settings, row = self.settings, self.row
        return (
            self.holds(self.today)
            and ("tariff" in settings or "paid_up_scale" in settings)
            and settings.get("paid_up_right", True)
            and row.may_stop_premiums == "yes"
            and d <= self.M - 12 // row.premiums_per_year
            and d < self.options_end
        )

    def initial_commission(self):
        return in_year(self.settings.get("initial_commission", 0), 0) * self.premiums_before(12)

    def clawback(self, d):
        months = self.settings.get("clawback_months", 0)
        return self.initial_commission() * (1 - d / months) if d < min(months, self.M) else 0

    def is_beyond_boundary(self, d):
        months = 12 * self.settings.get("contract_boundary", math.inf)
        return d > self.start and d - self.duration >= months and self.premium(d) > 0

    def ways_out(self):
        """The options that mass lapse may take."""
        d = self.start
        ways = ["surrender"] if self.can_leave(d, True) else []
        due = [month for month in range(d, self.end) if self.premium(month)]
        if d > 0 and self.can_stop_premiums(d) and not self.is_beyond_boundary(due[0]):
            ways.append("paid_up")
        return ways


class Benefits:
    """Premiums, deaths and benefits, with no option and no cost."""

    def __init__(self, contract, groups, certain=0 * ONE, income=0 * ONE):
        self.contract, self.flows = contract, []
        self.groups = groups  # By whether they have their whole benefits, and who is alive.
        self.certain, self.income = certain, income

    def total(self, weight):
        return sum((weight(alive) * group for (_, alive), group in self.groups.items()), 0 * ONE)

    def pay(self, d, time, kind, guaranteed, bonus=0.0, parts=0 * ONE):
        today = self.contract.duration
        self.flows.append(Flow(d - today, time - today, kind, guaranteed, bonus, parts))

    def pay_benefit(self, d, time, amount, group):
        parts = amount * group
        self.pay(d, time, "claim", parts[BASIC] + parts[OLD], parts[NEW], parts)

    def pay_annuity(self, d, timing, time):
        contract = self.contract
        if not (amount := contract.annuity_due(d, timing)):
            return
        if d not in contract.guarantee:
            self.pay_benefit(d, time, amount, self.total(contract.annuity_share))
            return
        self.pay_benefit(d, time, amount, self.certain)
        if contract.row.overlap == "yes":
            widowed = self.total(lambda a: 0 if contract.holds(a) else contract.annuity_share(a))
            self.pay_benefit(d, time, amount, widowed)

    def die(self, chances):
        """Move each group on by a month, and return those whose status has failed in it."""
        holds, after, failed = self.contract.holds, {}, 0 * ONE
        first, second = [*chances, 1][:2]
        for (paying, alive), group in self.groups.items():
            fates = [
                [(True, 1 - chance), (False, chance)] if living else [(False, 1)]
                for living, chance in zip(alive, (first, second), strict=True)
            ]
            for (one, p), (other, r) in product(*fates):
                if holds(alive) and not holds((one, other)):
                    failed = failed + p * r * group
                if self.contract.on_books((one, other)):
                    key = paying, (one, other)
                    after[key] = after.get(key, 0) + p * r * group
        self.groups = after
        return failed

    def run(self, d, chances):
        """Month d. Returns its premiums, and the numbers of its death claims and maturities."""
        contract, row = self.contract, self.contract.row
        premiums = contract.premium(d) * sum(
            group[POLICIES]
            for (paying, alive), group in self.groups.items()
            if paying and contract.holds(alive)
        )
        self.pay(d, d, "premium", -premiums)
        self.pay_annuity(d, "advance", d)

        failed, claims, maturities = self.die(chances), 0, 0
        if contract.has_cover and d < contract.E:
            claims = failed[POLICIES]
            if row.death_benefit == "income":
                failed = self.income = self.income + failed
            self.pay_benefit(d, contract.claim_time(d), contract.on_death(d), failed)

        self.pay_annuity(d, "arrears", d + 1)
        if d + 1 == contract.N and contract.maturity_sum:
            survivors = self.total(contract.holds)
            amount = contract.risen(contract.maturity_sum, row.sum_indexation, d)
            self.pay_benefit(d, d + 1, amount, survivors)
            maturities = survivors[POLICIES]
        if d + 1 == contract.A:
            share = contract.holds if row.overlap == "yes" else contract.annuity_share
            self.certain = self.total(share)
            self.certain[POLICIES] = self.total(contract.on_books)[POLICIES]
        return premiums, claims, maturities


class Policy(Benefits):
    """A row on realistic assumptions, with its costs and options."""

    def __init__(self, contract, stress=NO_STRESS):
        row, today = contract.row, contract.today
        whole = row.count * np.array([1.0, 1.0, row.bonus_share, 0.0])
        super().__init__(contract, {(True, today): whole} if contract.on_books(today) else {})
        self.stress, self.settings = stress, contract.settings
        if contract.start >= contract.A:
            self.certain = whole
        if not contract.holds(today):
            self.income = whole

    def rate(self, name, d):
        return in_year(self.settings.get(name, 0), d // 12)

    def cost(self, name, d):
        expenses = self.settings["expenses"]
        cost = in_year(expenses.get(name, 0), d // 12) * self.stress["expense_factor"]
        if name in ("maintenance", "per_claim"):
            growth = 1 + expenses.get("inflation", 0) + self.stress["extra_inflation"]
            cost *= growth ** ((d - self.contract.duration) / 12)
        return cost

    def death_chance(self, sex, age_at_entry, d):
        q = self.contract.q(sex, age_at_entry + d // 12)
        if q < 1:
            q = min(q * in_year(self.settings.get("mortality_factor", 1), d // 12), 1)
            q *= self.stress["mortality_factor"]
        if d - self.contract.duration < 12:
            q += self.stress["first_year_extra_mortality"]
        return self.contract.in_month(min(q, 1), d)

    def month(self, d):
        contract = self.contract
        on_books = self.certain if d in contract.guarantee else self.total(contract.on_books)
        self.pay(d, d, "cost", on_books[POLICIES] * self.cost("maintenance", d) / 12)
        if d == 0:
            starting = on_books[POLICIES]
            self.pay(d, d, "cost", starting * self.cost("acquisition", d))
            self.pay(d, d, "commission", starting * contract.initial_commission())

        chances = [self.death_chance(sex, age, d) for sex, age in contract.lives]
        premiums, claims, maturities = self.run(d, chances)
        self.pay(d, d, "commission", premiums * self.rate("commission", d))
        self.pay(d, d, "cost", premiums * self.cost("on_premium", d))
        self.pay(d, contract.claim_time(d), "cost", claims * self.cost("per_claim", d))
        self.pay(d, d + 1, "cost", maturities * self.cost("per_claim", d))

        lapse = monthly(take_up(self.rate("lapse", d), "surrender", self.stress))
        for paying in (True, False):
            if contract.can_leave(d + 1, paying):
                leavers = self.take((paying, contract.today), lapse)
                self.surrender(d, d + 1, leavers, paying)
                if contract.may_surrender:
                    self.pay(d, d + 1, "cost", leavers[POLICIES] * self.cost("per_claim", d))
                if paying:
                    self.pay(d, d + 1, "commission", -leavers[POLICIES] * contract.clawback(d + 1))
        if contract.can_stop_premiums(d + 1):
            share = monthly(take_up(self.rate("paid_up", d), "paid_up", self.stress))
            stopped = self.stop_premiums(d + 1, contract.today, share)
            self.pay(d, d + 1, "commission", -stopped * contract.clawback(d + 1))

        if contract.is_beyond_boundary(d + 1):
            for alive in HOLDS[contract.row.status]:
                if contract.can_stop_premiums(d + 1):
                    self.stop_premiums(d + 1, alive, 1)
                elif contract.can_leave(d + 1, True):
                    self.surrender(d, d + 1, self.take((True, alive), 1), True)
                else:
                    self.take((True, alive), 1)

    def discontinue(self, option, share):
        """Let that share take an option today, and return what is paid at once."""
        contract, d = self.contract, self.contract.start
        if option == "paid_up":
            return -self.stop_premiums(d, contract.today, share) * contract.clawback(d)
        leavers = self.take((True, contract.today), share)
        cost = self.cost("per_claim", d) if contract.may_surrender else 0
        paid = leavers[POLICIES] * (contract.surrender_value(d, True) + cost - contract.clawback(d))
        return paid + leavers[OLD] * contract.surrender_value(d, False) if d > 0 else 0

    def take(self, key, share):
        group = self.groups.get(key, 0 * ONE)
        self.groups[key] = (1 - share) * group
        return share * group

    def surrender(self, d, time, leavers, paying):
        basic = self.contract.surrender_value(time, paying)
        bonus = self.contract.surrender_value(time, paying=False)
        guaranteed = basic * leavers[BASIC] + bonus * leavers[OLD]
        self.pay(d, time, "surrender", guaranteed, bonus * leavers[NEW])

    def stop_premiums(self, d, alive, share):
        """Make that share of the paying policies paid-up, and return how many they are."""
        group, r = self.take((True, alive), share), self.contract.paid_up_share(d)
        if r > 0:
            # Later bonuses are cut as what they were declared on is. Today's stay whole.
            old = self.contract.row.bonus_share if self.settings.get("bonus") == "compound" else 0
            kept = group * [1, r, 1, (r + old) / (1 + old)]
            self.groups[False, alive] = self.groups.get((False, alive), 0) + kept
        return group[POLICIES]


def present_values(policy, discount):
    """The value of each kind of flow, where `discount` takes a time in months."""
    contract, values, by_month = policy.contract, defaultdict(float), defaultdict(float)
    for d in range(contract.start, contract.end):
        policy.month(d)
    for flow in policy.flows:
        values[flow.kind] += flow.guaranteed * discount(flow.time)
        by_month[flow.month] += flow.guaranteed * discount(flow.time)
    share = policy.settings.get("investment_expenses", 0) * policy.stress["expense_factor"] / 12
    for month in range(contract.end - contract.duration):
        provision = sum(value for later, value in by_month.items() if later >= month)
        values["cost"] += share * max(provision, 0)
    return values


def surrender_strain(contract, discount):
    """What the most onerous discontinuance costs, less the best estimate; NaN without any."""

    def value(option=None):
        policy = Policy(contract)
        at_once = policy.discontinue(option, 1) if option else 0
        return at_once + sum(present_values(policy, discount).values())

    return max(map(value, contract.ways_out()), default=math.nan) - value()
