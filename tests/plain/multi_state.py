"""Balau's (3.3.6), (3.3.7) and (3.3.9) in that day's money, on a contract given as a dict."""

import math

import numpy as np
from scipy.integrate import solve_ivp


def law(rate, age):
    return rate.get("scale", 1) * (
        rate.get("a", 0) + rate.get("b", 0) * math.exp(rate.get("c", 0) * age)
    )


def best(transition, age, at_risk):
    return law(transition.get("intensity") or transition["probability"], age)


def worst(transition, age, at_risk):
    lower, upper = (f * best(transition, age, at_risk) for f in transition.get("band", (1, 1)))
    return upper if at_risk > 0 else lower


def reserves(contract, discount, rate=best, now=None, cost=lambda years: 0.0, boundary=math.inf):
    """By state, at the age of `now` months. `discount` and `cost` take years from then.

    From `boundary` months after it, those in a state with a premium leave without value.
    """
    states, entry, end = contract["states"], contract["entry_age"], contract["end_age"]
    now = 12 * entry if now is None else now
    payments, transitions = contract.get("payment", []), contract["transition"]
    months = 12 if "probability" in transitions[0] else 1
    live = {t["from"] for t in transitions} | {p["state"] for p in payments}

    def price(age):
        return discount(age - now / 12)

    def covered(item, month):
        first = max(item.get("from_age", 0), entry + item.get("deferred_years", 0))
        if not item.get("deferred_years"):
            first = item.get("from_age", 0)
        return 12 * first <= month < 12 * item.get("to_age", 999)

    def due(timing, month, date):
        amounts = np.zeros(len(states))
        for p in payments:
            on_date = date % (12 // p.get("per_year", 12)) == 0
            if p["timing"] == timing and covered(p, month) and on_date:
                amounts[states.index(p["state"])] += p["amount"]
        return amounts

    def transfers(age, v, month, rate_age):
        change = np.zeros(len(states))
        for t in transitions:
            paid = {"at_once": age, "year_end": month // 12 + 1, "contract_end": end}
            lump = t.get("lump_sum", 0) * covered(t, month)
            lump *= price(paid[t.get("paid", "at_once")]) / price(age)
            at_risk = lump + v[states.index(t["to"])] - v[states.index(t["from"])]
            change[states.index(t["from"])] += rate(t, rate_age, at_risk) * at_risk
        return change

    v = due("at_end", 12 * end - 1, 0)
    for month in reversed(range(now, 12 * end, months)):
        start, stop = month / 12, (month + months) / 12
        v = v + due("arrears", month, month + months)
        if months == 12:
            v = (v + transfers(stop, v, month, start)) * price(stop) / price(start)
        else:
            force = 12 * math.log(price(start) / price(stop))
            running = due("continuous", month, 0)

            def thiele(age, v, month=month, force=force, running=running):
                inside = min(max(age, month / 12 + 1e-12), (month + 1) / 12 - 1e-12)
                return force * v - running - transfers(age, v, month, inside)

            v = solve_ivp(thiele, (stop, start), v, rtol=1e-11, atol=1e-9).y[:, -1]
        v = v + due("advance", month, month)
        v += [cost((month - now) / 12) * months / 12 * (s in live) for s in states]
        if month - now >= boundary:
            v[[states.index(p["state"]) for p in payments if p["amount"] < 0]] = 0
    return dict(zip(states, v, strict=True))
