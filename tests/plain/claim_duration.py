"""Income protection whose recovery depends on the claim's duration, by the day of its onset.

The rates are constant but for that. Time runs in equal steps, and what happens in one is put at its
middle. Each step's new claims are followed by themselves, on the exact integral of their rates.
"""

import numpy as np

STEPS_A_MONTH = 16


def value(terms, months, claim_months=None):
    """Return the best estimate of an active life, or of a claim that has run so many months.

    `terms` has yearly intensities, `factors` as pairs of a last month and a factor, `waiting` in
    months, and monthly amounts: a `benefit` by its `timing`, and a `premium` in advance.
    """
    steps, width = months * STEPS_A_MONTH, 1 / STEPS_A_MONTH
    ends, factors = np.array([(0, 0), *terms["factors"], (9999, 1)], float).T
    integral = np.cumsum(np.append(0, np.diff(ends) * factors[1:]))

    def recovered(duration):
        return terms["recovery"] * np.interp(duration, ends, integral) / 12

    def discount(month):
        return (1 + terms["interest"]) ** (-month / 12)

    onset = np.append(-(claim_months or 0), (np.arange(steps) + 0.5) * width)
    claims, active, total = np.zeros(steps + 1), float(claim_months is None), 0.0
    claims[0] = 1 - active

    def in_payment(month):
        return claims @ (month - onset >= terms["waiting"]) * terms["benefit"] * discount(month)

    for step in range(steps):
        start, end = step * width, (step + 1) * width
        if step % STEPS_A_MONTH == 0:
            total -= active * terms["premium"] * discount(start)
            total += in_payment(start) if terms["timing"] == "advance" else 0
        recovery = recovered(np.maximum(end - onset, 0)) - recovered(np.maximum(start - onset, 0))
        exits = recovery + terms["death"] * width / 12
        back = claims @ (-np.expm1(-exits) * recovery / exits)
        claims *= np.exp(-exits)
        leaving = (terms["inception"] + terms["death"]) * width / 12
        new = (active * (1 - leaving / 2) + back / 2) * terms["inception"] * width / 12
        early = recovered(width / 2)
        claims[step + 1] = new * np.exp(-early - terms["death"] * width / 24)
        active = active * np.exp(-leaving) + back * (1 - leaving / 2) - new * np.expm1(-early)
        if terms["timing"] == "continuous":
            total += in_payment(end) * width
        elif terms["timing"] == "arrears" and (step + 1) % STEPS_A_MONTH == 0:
            total += in_payment(end)
    return total
