"""The annuity model of docs/annuity.md in NumPy: the baseline for speed, without stresses.

Each phase (deferred, guaranteed payout, other payout) is a loop over months on a batch of
"streams". A stream is a policy, or the part of one that took up an option. Its state is
`amount`, the probability times the benefit per payment, and `pp`, the probability of still being
a premium payer. Nothing else is needed, because all payments are linear in the benefit.
"""

import calendar
from types import SimpleNamespace

import numpy as np

PRODUCTS = ("B01", "B02", "B03", "B04", "B15")
FLOWS = ("premiums", "retirement", "death", "transfer")
OLDEST = 1440
HORIZON = 1500
WIDTH = 2 * OLDEST  # technical tables are padded with zeros, so that look-ups need no bounds
LIFE_LONG = OLDEST + 1  # a term that nobody outlives
BATCH = 32768  # measured: smaller batches lose more to call overhead than they gain in cache


class Streams(SimpleNamespace):
    """Columns of one length."""

    def __getitem__(self, rows):
        return Streams(**{name: column.take(rows) for name, column in vars(self).items()})

    def where(self, mask):
        return self[np.flatnonzero(mask)]

    def but(self, **columns):
        return Streams(**vars(self) | columns)

    def __add__(self, other):
        return Streams(**{n: np.concatenate([c, getattr(other, n)]) for n, c in vars(self).items()})


def _months(years):
    return np.rint(12 * np.asarray(years, dtype=float)).astype(np.intp)


def _monthly(rate):
    return 1 - (1 - rate) ** (1 / 12)


def _tables(model):
    """Flat look-up tables. A policy finds its row by an offset."""
    survive = 1 - np.asarray(model["monthly_q"], dtype=float)
    survive[..., OLDEST] = 0
    bases = list(model["bases"].values())
    years = np.arange(WIDTH) / 12
    d, n, certain = (np.zeros((len(bases), 2, WIDTH)) for _ in range(3))
    for row, basis in enumerate(bases):
        delta = basis["delta"]
        d[row, :, : OLDEST + 1] = basis["l"] * np.exp(-delta * years[: OLDEST + 1])
        certain[row] = -np.expm1(-delta * years) / delta if delta else years
    n[..., :-2] = (d[..., :-2] + 4 * d[..., 1:-1] + d[..., 2:]) / 36
    for parity in (0, 1):
        n[..., parity::2] = n[..., parity::2][..., ::-1].cumsum(axis=-1)[..., ::-1]
    over_d = np.divide(1, d, out=np.zeros_like(d), where=d > 0)
    return SimpleNamespace(
        survive=survive.ravel(),
        d=d.ravel(),
        n=n.ravel(),
        over_d=over_d.ravel(),
        n_over_d=(n * over_d).ravel(),
        certain=certain.ravel(),
        delta=np.array([basis["delta"] for basis in bases], dtype=float),
        net_share=np.array([1 - basis["premium_charge"] for basis in bases], dtype=float),
    )


def _read(policies, model, date):
    """The policies as streams, and each one's accounting product (-1 if it has ended)."""

    def number(name, dtype=float):
        return policies[name].to_numpy(dtype=dtype)

    def among(name, *values):
        return policies[name].isin(values).to_numpy()

    born = number("DOB1_YEAR", np.intp)
    x = 12 * (date.year - born) + date.month - number("DOB1_MTH", np.intp)
    if date.day < calendar.monthrange(date.year, date.month)[1]:
        x -= number("DOB1_DAY", np.intp) > date.day
    sex = among("SEX1", "F").astype(np.intp)
    codes, names = policies["TECH_BASIS"].factorize()
    basis = np.array([list(model["bases"]).index(name) for name in names], dtype=np.intp)[codes]
    k = _months(number("RET_AGE_AC")) - x
    paying = among("STATUS", "PP") & among("PRM_FLAG", "L")
    frequency = number("BEN_FREQ", np.intp)
    benefit = number("BEN_1ST")
    generation = sex * model["monthly_q"].shape[1] + born - model["first_birth_year"]
    streams = Streams(
        row=np.arange(len(x)),
        x=x,
        mortality=generation * (OLDEST + 1) + x,
        basis=basis,
        table=(2 * basis + sex) * WIDTH,
        y=_months(number("RET_AGE_TE")) - k,
        k=k,
        n=np.where(paying, _months(np.nan_to_num(number("PRE_AGE_AC"))) - x, 0),
        s=np.where(among("TARIFF", "R", "RSH"), LIFE_LONG, _months(number("BEN_TRM_AC"))),
        f=np.where(among("TARIFF", "RSH", "TRSH"), _months(number("FAM_TRM_AC")), 0),
        h=12 // np.maximum(frequency, 1),
        single=frequency == 0,
        arrears=among("BEN_TIME", "A"),
        benefit=benefit,
        premium=number("PRMANN"),
        transfer=among("SURR_FL", "J"),
        surrender=among("SURRENDER_FL", "J"),
        paid_up=among("PAIDUP_FL", "J"),
        term=among("TERM_FL", "J"),
        start=among("START_FL", "J"),
    )
    streams.pp = (streams.n >= 1).astype(float)
    streams.amount = benefit * (1 - streams.pp)
    product = 2 * (number("TJP_CODE", np.intp) == 0) + among("TAX_CLASS", "K")
    product[among("PROD_GROUP", "TJP")] = 4
    product[among("STATUS", "TR", "MA", "DE")] = -1
    return streams, product


def _batches(kind, first, last):
    """Rows of one kind that begin at about the same time, the longest-running first."""
    for code in np.flatnonzero(np.bincount(kind)):
        rows = np.flatnonzero((kind == code) & (first <= last))
        if len(rows):
            rows = rows[np.argsort(first[rows] * WIDTH + last[rows])]
            for batch in np.array_split(rows, -(-len(rows) // BATCH)):
                yield batch[np.argsort(-last[batch], kind="stable")]


def _calendar(first, last):
    """For each month, the slice of a batch that holds all running streams, and those that join."""
    months = np.arange(first.min(), last[0] + 1)
    lows = np.searchsorted(-np.minimum.accumulate(first), -months).tolist()
    highs = np.searchsorted(-last, -months, side="right").tolist()
    order = np.argsort(first)
    cuts = np.searchsorted(first[order], np.append(months, months[-1] + 1)).tolist()
    for j, t in enumerate(months.tolist()):
        if lows[j] < highs[j]:
            joining = order[cuts[j] : cuts[j + 1]] if cuts[j] < cuts[j + 1] else None
            yield t, slice(lows[j], highs[j]), joining


class _Projection:
    """One accounting product, so that loadings and option rates are scalars."""

    def __init__(self, tables, rates, discount, provisions, flows):
        self.tables, self.rates, self.provisions, self.flows = tables, rates, provisions, flows
        load = (rates["expense_loading"] + rates["tax_loading"]) / 12
        growth = (1 + load + load**2 / 2) ** (np.arange(HORIZON + 1) - 1.0)
        # What a claim of 1 in month t adds to the provision, with its expenses and tax.
        self.weight = discount / discount[0] * growth * rates["claim_factor"] * (1 + load)
        self.premium_weight = -rates["premium_factor"] * self.weight

    def book(self, name, rows, months, amounts):
        weight = self.premium_weight if name == "premiums" else self.weight
        np.add.at(self.provisions, rows, amounts * weight[months])
        self.flows[name] += np.bincount(months - 1, amounts, HORIZON)

    def leaving(self, z):
        """The monthly rate of leaving, and what is paid for it per unit of reserve."""
        w1 = z.transfer * _monthly(self.rates["transfer"])
        w2 = z.surrender * _monthly(self.rates["surrender"])
        paid = w1 * (1 - w2 / 2) * (1 - self.rates["transfer_fee"])
        paid += w2 * (1 - w1 / 2) * (1 - self.rates["surrender_fee"])
        return w1 + w2 - w1 * w2, paid

    def n_at(self, z, month):
        return self.tables.n[z.table + np.minimum(z.y + month, OLDEST + 1)]

    def coefficients(self, z):
        """Up to retirement, 1 per payment is worth c0 + c1/D(y) − c2·N(y)/D(y)."""
        tables, frequency = self.tables, 12 / z.h
        c0 = frequency * tables.certain[z.table + z.f]
        c2 = c0 * tables.delta[z.basis]
        c1 = c2 * self.n_at(z, z.k) + frequency * (
            self.n_at(z, z.k + z.f) - self.n_at(z, z.k + z.s)
        )
        return c0, np.where(z.single, tables.d[z.table + z.y + z.k], c1), c2

    def unit_value(self, z, month):
        c0, c1, c2 = self.coefficients(z)
        y = z.table + z.y + month
        return c0 + c1 * self.tables.over_d[y] - c2 * self.tables.n_over_d[y]

    def reserve(self, z, month):
        """The expected reserve, of payers and paid-up together."""
        unit = self.unit_value(z, month)
        due = np.maximum(self.n_at(z, month) - self.n_at(z, z.n), 0)
        due *= (
            z.premium * self.tables.net_share[z.basis] * self.tables.over_d[z.table + z.y + month]
        )
        return z.amount * unit + z.pp * np.maximum(z.benefit * unit - due, 0)

    def beneficiaries(self, z):
        """The few distinct schedules that a death can start, and their value by month of death."""
        codes, schedule = np.unique((z.f * 13 + z.h) * 2 + z.arrears, return_inverse=True)
        patterns, values = [], np.zeros((HORIZON + 1, len(codes)))
        for j, code in enumerate(codes.tolist()):
            f, h, arrears = code // 26, code // 2 % 13, code % 2
            pattern = np.zeros(f + 1)
            pattern[h * arrears : f + arrears : h] = 1
            patterns.append(pattern)
            values[:, j] = np.correlate(np.append(self.weight, np.zeros(f)), pattern)
        return schedule, patterns, values

    def defer(self, streams, first, last):
        """Steps 2, 3 and 5 in PP and PU. Updates `pp` and `amount` to the end of month `last`."""
        kind = np.where(streams.pp > 0, 2, self.leaving(streams)[0] > 0)
        for rows in _batches(kind, first, last):
            state = self.defer_batch(streams[rows], first[rows], last[rows])
            streams.pp[rows], streams.amount[rows] = state

    def defer_batch(self, z, first, last):
        tables, flows = self.tables, self.flows
        w, paid = self.leaving(z)
        stay = 1 - w
        paying, family = z.pp.any(), z.f.any()
        needs_reserve = paying or w.any()
        c0, c1, c2 = self.coefficients(z)
        y = z.table + z.y
        if family:
            schedule, patterns, values = self.beneficiaries(z)
            deaths = np.zeros_like(values)
        if paying:
            u = z.paid_up * _monthly(self.rates["paid_up"])
            # Three factors that hold while premiums are due. They are reset when premiums end.
            paid_pp, to_pu, stay_pp = paid * (1 - u / 2), u * (1 - w / 2), stay * (1 - u)
            net_premium, n_end = z.premium * tables.net_share[z.basis], self.n_at(z, z.n)
            instalment = z.premium / 12
            unpaid_from = np.minimum(z.n + 1, z.k)
            stopping = {
                t: np.flatnonzero(unpaid_from == t) for t in np.unique(unpaid_from).tolist()
            }
        all_pp, all_amount, all_value = (np.zeros(len(y)) for _ in range(3))

        for t, on, joining in _calendar(first, last):
            if joining is not None:
                all_pp[joining], all_amount[joining] = z.pp[joining], z.amount[joining]
            if paying and t in stopping:
                instalment[stopping[t]] = 0
                over = stopping[t][z.n[stopping[t]] < t]
                paid_pp[over], stay_pp[over] = paid[over], stay[over]
                to_pu[over] = net_premium[over] = 0
            pp, amount, value = all_pp[on], all_amount[on], all_value[on]

            survive = tables.survive[t - 1 :].take(z.mortality[on], mode="clip")
            if family:
                dying = (amount + pp * z.benefit[on] if paying else amount) * (1 - survive)
                deaths[t] = np.bincount(schedule[on], dying, len(patterns))
                value += dying * values[t].take(schedule[on], mode="clip")
            amount *= survive
            if not needs_reserve:
                continue

            over_d = tables.over_d[t:].take(y[on], mode="clip")
            n_over_d = tables.n_over_d[t:].take(y[on], mode="clip")
            unit = c0[on] + c1[on] * over_d - c2[on] * n_over_d
            leaving = amount * unit * paid[on]
            amount *= stay[on]
            if paying:
                pp *= survive
                due = net_premium[on] * (n_over_d - n_end[on] * over_d)
                reserve = pp * np.maximum(z.benefit[on] * unit - due, 0)
                leaving += reserve * paid_pp[on]
                amount += reserve * to_pu[on] / unit
                pp *= stay_pp[on]
                premiums = pp * instalment[on]
                flows["premiums"][t - 1] += premiums.sum()
                value += premiums * self.premium_weight[t]
            flows["transfer"][t - 1] += leaving.sum()
            value += leaving * self.weight[t]

        if family:
            for j, pattern in enumerate(patterns):
                flows["death"] += np.convolve(deaths[1:, j], pattern)[:HORIZON]
        np.add.at(self.provisions, z.row, all_value)
        return all_pp, all_amount

    def until_retirement(self, z):
        """The streams as they stand in their month of retirement, after the choice of start."""
        move, take_up = 12 * self.rates["start_years"], self.rates["start_take_up"]
        chooses = z.start & ~z.single & (z.k + move >= 1) & (move != 0) & (take_up > 0)
        decision = z.k + chooses * min(move, 0)
        self.defer(z, np.ones_like(z.k), decision - z.single)

        old, month = z.where(chooses), decision[chooses]
        moved = old.but(k=old.k + move, pp=np.zeros_like(old.pp))
        moved.amount = take_up * self.reserve(old, month) / self.unit_value(moved, month)
        if move < 0:
            # The loop took this month's premium from those who now retire, too.
            refund = take_up * old.pp * old.premium / 12 * (month <= old.n)
            self.book("premiums", old.row, month, -refund)
        z.pp[chooses] *= 1 - take_up
        z.amount[chooses] *= 1 - take_up
        z, first = z + moved, np.concatenate([decision, month]) + 1
        # Whoever has paid the last premium goes on as paid-up, with the full benefit.
        done = (z.n < first) | (z.k < first)
        z.amount += done * z.pp * z.benefit
        z.pp[done] = 0
        self.defer(z, first, z.k)
        return z.but(amount=z.amount + z.pp * z.benefit)

    def choose_term(self, z):
        rates, life_long = self.rates, z.s == LIFE_LONG
        take_up = z.term * np.where(life_long, rates["life_long_take_up"], rates["term_take_up"])
        old = z.but(amount=z.amount * take_up).where(take_up > 0)
        fixed = np.maximum(old.s + _months(rates["term_change_years"]), 12)
        s = np.where(old.s == LIFE_LONG, _months(rates["life_long_years"]), fixed)
        new = old.but(s=s, f=np.where(old.f == old.s, s, np.minimum(old.f, s)))
        new.amount = old.amount * self.unit_value(old, old.k) / self.unit_value(new, new.k)
        return z.but(amount=z.amount * (1 - take_up)) + new

    def pay_out(self, z):
        """The months after retirement: first those in which a death leaves a beneficiary."""
        last = z.k + (z.s - 1 + z.arrears) // z.h * z.h
        guaranteed_to = np.minimum(z.k + z.f - 1 + z.arrears, last)
        first = np.maximum(z.k, 0) + 1
        leaves = (self.leaving(z)[0] > 0) & bool(self.rates["leave_in_payout"])
        kind = 2 * leaves + (z.h == 1)
        for guaranteed, begin, end in (
            (True, first, guaranteed_to),
            (False, np.maximum(first, guaranteed_to + 1), np.minimum(last, OLDEST - z.x)),
        ):
            for rows in _batches(kind, begin, end):
                z.amount[rows] = self.pay_batch(
                    z[rows], begin[rows], end[rows], guaranteed, leaves[rows[0]]
                )

    def pay_batch(self, z, first, last, guaranteed, leaves):
        tables, flows = self.tables, self.flows
        is_due = None if z.h[0] == 1 else (np.arange(12)[:, None] - z.k) % z.h == 0
        if leaves:
            w, paid = self.leaving(z)
            stay, paid = 1 - w, paid * 12 / z.h
            y, certain_left = z.table + z.y, z.table + z.k + z.f
            n_end = self.n_at(z, z.k + z.s)
            n_after = self.n_at(z, z.k + z.f) - n_end
        all_alive, all_dead, all_value = (np.zeros(len(first)) for _ in range(3))

        for t, on, joining in _calendar(first, last):
            if joining is not None:
                all_alive[joining] = z.amount[joining]
            alive, value = all_alive[on], all_value[on]
            survive = tables.survive[t - 1 :].take(z.mortality[on], mode="clip")
            if guaranteed:
                dead = all_dead[on]
                dead += alive * (1 - survive)
            alive *= survive
            if leaves:
                over_d = tables.over_d[t:].take(y[on], mode="clip")
                if guaranteed:
                    unit = tables.certain.take(certain_left[on] - t, mode="clip")
                    unit += n_after[on] * over_d
                else:
                    unit = tables.n_over_d[t:].take(y[on], mode="clip") - n_end[on] * over_d
                leaving = alive * unit * paid[on]
                alive *= stay[on]
                flows["transfer"][t - 1] += leaving.sum()
            claims = alive if is_due is None else alive * is_due[t % 12, on]
            flows["retirement"][t - 1] += claims.sum()
            if guaranteed:
                inherited = dead if is_due is None else dead * is_due[t % 12, on]
                flows["death"][t - 1] += inherited.sum()
                claims = claims + inherited
            if leaves:
                claims = claims + leaving
            value += claims * self.weight[t]

        np.add.at(self.provisions, z.row, all_value)
        return all_alive

    def run(self, z):
        retiring = self.until_retirement(z.where(z.k > 0))
        single = retiring.where(retiring.single)
        self.book("retirement", single.row, single.k, single.amount)
        retiring = self.choose_term(retiring.where(~retiring.single))
        self.book("retirement", retiring.row, retiring.k, retiring.amount * ~retiring.arrears)
        self.pay_out(retiring + z.where((z.k <= 0) & ~z.single))


def value(policies, model, valuation_date):
    """The provision of each row, and the flows by accounting product and month t − 1."""
    tables = _tables(model)
    streams, product = _read(policies, model, valuation_date)
    discount = np.asarray(model["discount"], dtype=float)[: HORIZON + 1]
    provisions = np.zeros(len(policies))
    flows = {name: np.zeros((len(PRODUCTS), HORIZON)) for name in FLOWS}
    for index, name in enumerate(PRODUCTS):
        members = product == index
        if members.any():
            own = {flow: by_product[index] for flow, by_product in flows.items()}
            projection = _Projection(tables, model["accounting"][name], discount, provisions, own)
            projection.run(streams.where(members))
    return provisions, flows
