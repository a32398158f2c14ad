"""The annuity model of docs/annuity.md, one policy at a time, written to be read.

States are stepped forwards as in Lundahl's A.2 and the provision is solved backwards as in A.1.
Ages, terms and times are in months unless a name says otherwise.
"""

import calendar
import math
from collections import defaultdict, namedtuple
from functools import lru_cache

OLDEST = 1440
STATES = ("PP", "PU", "POPP", "POPU", "TR", "MA", "DE")
ENDED = ("TR", "MA", "DE")
PAYOUT_OF = {"PP": "POPP", "PU": "POPU"}
FLOWS = ("premiums", "retirement", "death", "transfer", "expenses", "tax")

# What the options can change: the month of retirement, the insured's term (infinite if
# life-long) and the beneficiary's term.
Terms = namedtuple("Terms", "k s f")

# Those in one state on the same terms. Every payment is linear in the benefit, so their mean
# yearly benefit is all that has to be remembered.
Group = namedtuple("Group", "state terms probability benefit")


def makeham_l(alpha, beta, gamma, shift=0, linear_from=None, slope=None):
    """Makeham's survival function. The parameters are in years, its argument in months."""

    def integral(years):
        growth = math.exp(gamma * (years - shift)) - math.exp(-gamma * shift)
        return alpha * years + beta / gamma * growth

    def survival(age):
        years = age / 12
        if linear_from is None or years <= linear_from:
            return math.exp(-integral(years))
        ageing = beta * math.exp(gamma * (linear_from - shift))
        rise = gamma * ageing if slope is None else slope
        beyond = years - linear_from
        return math.exp(-integral(linear_from) - (alpha + ageing) * beyond - rise * beyond**2 / 2)

    return survival


def table_l(q_by_age):
    """A table's survival function: 1 up to its first age, and its last rate goes on for ever."""
    first, last = min(q_by_age), max(q_by_age)

    @lru_cache(maxsize=2048)
    def survival(age):
        years, rest = divmod(age, 12)
        if years < first:
            return 1.0
        whole_years = math.prod(1 - q_by_age[min(a, last)] for a in range(first, years))
        return whole_years * (1 - q_by_age[min(years, last)]) ** (rest / 12)

    return survival


def monthly_q_from(survival):
    def monthly_q(age):
        if age >= OLDEST or survival(age) == 0:
            return 1.0
        return 1 - survival(age + 1) / survival(age)

    return monthly_q


@lru_cache(maxsize=64)
def commutation(survival, delta):
    """D and N by month of age. Both lists end in the two zeros that Simpson's rule needs."""
    d = [survival(y) * math.exp(-delta * y / 12) for y in range(OLDEST + 1)] + [0.0, 0.0]
    n = [0.0] * len(d)
    for y in range(OLDEST, -1, -1):
        n[y] = (d[y] + 4 * d[y + 1] + d[y + 2]) / 36 + n[y + 2]
    return d, n


def months(years):
    return round(12 * years)


def monthly(yearly_rate):
    return 1 - (1 - yearly_rate) ** (1 / 12)


def ratio(top, bottom):
    """Beyond the end of a mortality table there is nobody to value, and nothing to buy."""
    return top / bottom if bottom else 0.0


def completed_months(policy, date):
    age = 12 * (date.year - policy["DOB1_YEAR"]) + date.month - policy["DOB1_MTH"]
    month_end = date.day == calendar.monthrange(date.year, date.month)[1]
    return age if month_end or date.day >= policy["DOB1_DAY"] else age - 1


class Contract:
    """What the record and the technical basis say, before any probability comes in."""

    def __init__(self, policy, basis, valuation_date):
        self.x = completed_months(policy, valuation_date)
        self.technical_x = self.x + months(policy["RET_AGE_TE"]) - months(policy["RET_AGE_AC"])
        self.terms = Terms(
            k=months(policy["RET_AGE_AC"]) - self.x,
            s=math.inf if policy["TARIFF"] in ("R", "RSH") else months(policy["BEN_TRM_AC"]),
            f=months(policy["FAM_TRM_AC"]) if policy["TARIFF"] in ("RSH", "TRSH") else 0,
        )
        self.single = policy["BEN_FREQ"] == 0
        self.frequency = 1 if self.single else policy["BEN_FREQ"]
        self.h = round(12 / self.frequency)
        self.in_advance = policy["BEN_TIME"] == "B"
        self.benefit = policy["BEN_1ST"] * self.frequency

        paying = policy["STATUS"] == "PP" and policy["PRM_FLAG"] == "L" and policy["PRMANN"] > 0
        self.premium = policy["PRMANN"] if paying else 0.0
        self.n = months(policy["PRE_AGE_AC"]) - self.x if paying else 0
        self.net_premium = self.premium * (1 - basis["premium_charge"])

        self.delta = basis["delta"]
        self.d_table, self.n_table = commutation(basis["pricing_l"], self.delta)

    def D(self, y):
        assert y >= 0
        return self.d_table[y] if y <= OLDEST else 0.0

    def N(self, y):
        assert y >= 0
        return self.n_table[y] if y <= OLDEST else 0.0

    def certain(self, term):
        if self.delta == 0:
            return term / 12
        return -math.expm1(-self.delta * term / 12) / self.delta

    def unit_value(self, terms, t):
        """A(y) at the end of month t. In month k the two annuity formulas agree."""
        D, N = self.D, self.N
        y, r = self.technical_x + t, self.technical_x + terms.k
        s, f = terms.s, terms.f
        if self.single:
            return ratio(D(r), D(y)) if y <= r else 0.0
        if y < r:
            guaranteed = self.certain(f) * (1 - self.delta * ratio(N(y) - N(r), D(y)))
            return guaranteed + ratio(N(r + f) - N(r + s), D(y))
        if y > r + s:
            return 0.0
        return self.certain(max(r + f - y, 0)) + ratio(N(max(y, r + f)) - N(r + s), D(y))

    def reserve(self, group, t):
        benefits = group.benefit * self.unit_value(group.terms, t)
        if group.state != "PP":
            return benefits
        y = self.technical_x + t
        premiums = 0.0
        if t < self.n:
            premiums = self.net_premium * ratio(self.N(y) - self.N(y + self.n - t), self.D(y))
        return max(benefits - premiums, 0.0)

    def bought(self, group, terms, t):
        """The yearly benefit that the group's reserve buys on these terms, without premiums."""
        return ratio(self.reserve(group, t), self.unit_value(terms, t))

    def payment_months(self, start, term):
        # A life-long term only has to outlast every life.
        end = start + min(term, 2 * OLDEST)
        if self.in_advance:
            return range(start, end, self.h)
        return range(start + self.h, end + 1, self.h)

    def has_matured(self, terms, t):
        if self.single:
            return t >= terms.k
        return t > self.payment_months(terms.k, terms.s)[-1]

    def beneficiary_months(self, group, death_month):
        k, s, f = group.terms
        if group.state in ("PP", "PU"):
            return self.payment_months(death_month, f)
        return [t for t in self.payment_months(k, min(f, s)) if t >= death_month]


def death_rate(basis, stress, age, t):
    q = 1.0 if age >= OLDEST else basis["monthly_q"](age)
    factor = stress.get("mortality_factor", 1)
    extra = stress.get("first_year_extra_mortality", 0) if t <= 12 else 0
    if q == 1 or (factor == 1 and extra == 0):
        return q
    return monthly(min((1 - (1 - q) ** 12) * factor + extra, 1))


def merged(groups):
    """One group for each state and terms, and none that is empty."""
    alike = defaultdict(list)
    for group in groups:
        if group.probability > 0:
            alike[group.state, group.terms].append(group)
    result = []
    for (state, terms), parts in alike.items():
        probability = sum(part.probability for part in parts)
        benefit = sum(part.probability / probability * part.benefit for part in parts)
        result.append(Group(state, terms, probability, benefit))
    return result


def choose_start(group, t, contract, policy, basis):
    """Split a group into those who keep their month of retirement and those who move it."""
    old = contract.terms
    new = old._replace(k=old.k + months(basis["start_years"]))
    offered = policy["START_FL"] == "J" and not contract.single and new.k >= 1 and new != old
    if not (offered and group.state in PAYOUT_OF and t == min(old.k, new.k)):
        return [group]
    moving = group.probability * basis["start_take_up"]
    # Those who go early keep their state only until retire() is called, in this same month.
    state = group.state if new.k < old.k else "PU"
    return [
        group._replace(probability=group.probability - moving),
        Group(state, new, moving, contract.bought(group, new, t)),
    ]


def retire(group, t, contract, policy, basis):
    """Move a group into payout if its month has come, split by the choice of term."""
    if group.state not in PAYOUT_OF or t != group.terms.k:
        return [group]
    group = group._replace(state=PAYOUT_OF[group.state])
    if policy["TERM_FL"] != "J":
        return [group]
    k, s, f = group.terms
    if s == math.inf:
        take_up, new_s = basis["life_long_take_up"], months(basis["life_long_years"])
    else:
        take_up, new_s = basis["term_take_up"], max(s + months(basis["term_change_years"]), 12)
    new = Terms(k, new_s, new_s if f == s else min(f, new_s))
    changing = group.probability * take_up
    return [
        group._replace(probability=group.probability - changing),
        Group(group.state, new, changing, contract.bought(group, new, t)),
    ]


def state_probabilities(groups, ended):
    result = dict.fromkeys(STATES, 0.0) | ended
    for group in groups:
        result[group.state] += group.probability
    return result


def project(contract, policy, basis, stress):
    """The state probabilities from t = 0, and the premiums and claims from t = 1."""

    def option_rate(flag, name):
        return monthly(basis[name]) if policy[flag] == "J" else 0.0

    transfer_rate = option_rate("SURR_FL", "transfer")
    surrender_rate = option_rate("SURRENDER_FL", "surrender")
    paid_up_rate = option_rate("PAIDUP_FL", "paid_up")
    revision = stress.get("revision_factor", 1) if policy["REVISION_FL"] == "J" else 1

    premiums, retirement, death, transfer = (defaultdict(float) for _ in range(4))
    groups = [Group(policy["STATUS"], contract.terms, 1.0, contract.benefit)]
    ended = dict.fromkeys(ENDED, 0.0)
    states = [state_probabilities(groups, ended)]

    t, lives = 0, defaultdict(float)
    while groups:
        if t == basis.get("boundary_month") and t < contract.n:
            groups = [
                Group("PU", g.terms, g.probability, contract.bought(g, g.terms, t))
                if g.state == "PP"
                else g
                for g in groups
            ]
        t += 1
        q = death_rate(basis, stress, contract.x + t - 1, t)
        after = []
        for group in groups:
            deferred = group.state in ("PP", "PU")
            payment = revision * group.benefit / contract.frequency

            # 1. Maturity
            if contract.has_matured(group.terms, t):
                ended["MA"] += group.probability
                if contract.single and deferred:
                    retirement[t] += group.probability * payment
                continue

            # 2. Death
            to_de = group.probability * q
            alive = group.probability - to_de
            ended["DE"] += to_de
            for month in contract.beneficiary_months(group, t):
                death[month] += to_de * payment
            for month in range(t, max(contract.beneficiary_months(group, t), default=0) + 1):
                lives[month] += to_de

            # 3. Leaving and becoming paid-up
            may_leave = deferred or basis["leave_in_payout"]
            if "lapse" in basis and policy["SURRENDER_FL"] == "J":
                year = (basis["months_since_issue"] + t - 1) // 12
                surrender_rate = monthly(basis["lapse"][min(year, len(basis["lapse"]) - 1)])
            w1, w2 = (transfer_rate, surrender_rate) if may_leave else (0.0, 0.0)
            w = 1 - (1 - w1) * (1 - w2)
            u = paid_up_rate if group.state == "PP" and t <= contract.n else 0.0
            transferred = alive * w1 * (1 - w2 / 2) * (1 - u / 2)
            surrendered = alive * w2 * (1 - w1 / 2) * (1 - u / 2)
            to_tr = transferred + surrendered
            to_pu = alive * u * (1 - w / 2)
            ended["TR"] += to_tr
            if to_tr:
                reserve = contract.reserve(group, t)
                transfer[t] += transferred * reserve * (1 - basis["transfer_fee"])
                transfer[t] += surrendered * reserve * (1 - basis["surrender_fee"])
            if to_pu:
                reduced = contract.bought(group, group.terms, t)
                after.append(Group("PU", group.terms, to_pu, reduced))
            after.append(group._replace(probability=alive - to_tr - to_pu))

        # 4. Retirement
        for choice in (choose_start, retire):
            after = [part for group in after for part in choice(group, t, contract, policy, basis)]
        groups = merged(after)

        # 5. Payments
        for group in groups:
            k, s, _ = group.terms
            lives[t] += group.probability
            if group.state == "PP" and t <= contract.n:
                premiums[t] += group.probability * contract.premium / 12
            if group.state in ("POPP", "POPU") and t in contract.payment_months(k, s):
                retirement[t] += group.probability * revision * group.benefit / contract.frequency
        states.append(state_probabilities(groups, ended))

    # A beneficiary may still be paid when the insured's states have stopped moving.
    end = max([t, *death])
    states += [dict(states[-1]) for _ in range(t, end)]
    flows = {"premiums": premiums, "retirement": retirement, "death": death, "transfer": transfer}
    flows["lives"] = lives
    return states, {name: [flow[m] for m in range(1, end + 1)] for name, flow in flows.items()}


def solve_backwards(flows, lives, basis, stress):
    """The provision at t = 0, and the expenses and tax from t = 1."""
    end = len(flows["premiums"])
    expenses, tax = [0.0] * end, [0.0] * end
    tp = 0.0
    for t in range(end, 0, -1):
        c = flows["retirement"][t - 1] + flows["death"][t - 1] + flows["transfer"][t - 1]
        p = flows["premiums"][t - 1]
        costs = stress.get("expense_factor", 1) * (1 + stress.get("extra_inflation", 0)) ** (t / 12)
        a = costs * basis["expense_loading"] / 12
        a += stress.get("expense_factor", 1) * basis.get("investment_expenses", 0) / 12
        inflation = basis.get("inflation", 0) + stress.get("extra_inflation", 0)
        m = lives[t - 1] * basis.get("maintenance", 0) / 12 * (1 + inflation) ** (t / 12)
        m *= stress.get("expense_factor", 1)
        b = basis["tax_loading"] / 12
        v = 1 + costs * (basis["claim_factor"] - 1)
        i = 1 - costs * (1 - basis["premium_factor"])

        e = (v - 1) * c * (1 + a) + c * a - (v * i - 1) * p * (1 + a) - p * a + tp * (a + a**2 / 2)
        x = (v * c - v * i * p) * b + tp * (b + a * b + b**2 / 2)
        e, x = e + m * (1 + a), x + m * b
        tp = (c - p + e + x + tp) * basis["discount"](t) / basis["discount"](t - 1)
        expenses[t - 1], tax[t - 1] = e, x
    return tp, expenses, tax


def value(policy, basis, valuation_date, stress=None):
    """Value one record. Flows are indexed by t − 1, and premiums count as positive."""
    stress = stress or {}
    if policy["STATUS"] in ENDED:
        return {
            "provision": 0.0,
            "present_values": dict.fromkeys(FLOWS, 0.0),
            "flows": {name: [] for name in FLOWS},
            "states": [state_probabilities([], {policy["STATUS"]: 1.0})],
            "reserve": 0.0,
            "paid_up_benefit": None,
        }

    contract = Contract(policy, basis, valuation_date)
    states, flows = project(contract, policy, basis, stress)
    provision, flows["expenses"], flows["tax"] = solve_backwards(
        flows, flows.pop("lives"), basis, stress
    )

    today = Group(policy["STATUS"], contract.terms, 1.0, contract.benefit)
    paid_up_benefit = contract.bought(today, contract.terms, 0) / contract.frequency
    return {
        "provision": provision,
        "present_values": {
            name: math.fsum(amount * basis["discount"](t) for t, amount in enumerate(flow, 1))
            for name, flow in flows.items()
        },
        "flows": flows,
        "states": states,
        "reserve": contract.reserve(today, 0),
        "paid_up_benefit": paid_up_benefit if contract.n >= 1 else None,
    }
