"""The term product's rules, ported to heavylight and vectorised across policies."""

from typing import Any

import heavylight
import numpy as np

Array = Any


class TermModel(heavylight.Model):  # type: ignore[misc]
    """Takes `rows` (a dict of arrays), `monthly_q[age − 18, year]` and `discount[month]`.

    Rates come from tables of monthly values, so that the loop holds no power.
    """

    def clock(self, t: int) -> Array:
        return self.rows["duration_months"] + t

    def year(self, t: int) -> Array:
        return np.maximum(self.clock(t), 0) // 12

    def lives(self, t: int) -> Array:
        rows = self.rows
        if t == 0:
            lives = rows["count"] * (self.clock(0) >= 0)
        else:
            survivors = self.lives(t - 1) - self.deaths(t - 1)
            lives = survivors * self.staying[self.year(t - 1)] + self.starting(t)
        return lives * (self.clock(t) < rows["term_months"])

    def starting(self, t: int) -> Array:
        return self.rows["count"] * (self.clock(t) == 0)

    def deaths(self, t: int) -> Array:
        year = self.year(t)
        age = self.rows["age_at_entry"] + year
        return self.lives(t) * self.monthly_q[age - 18, np.minimum(year, 5)]

    def net_outgo(self, t: int) -> Array:
        premiums = self.lives(t) * self.rows["monthly_premium"]
        expenses = 300 * self.starting(t) + self.lives(t) * (5 * 1.01 ** (t / 12))
        claims = self.deaths(t) * self.rows["sum_assured"]
        return claims + expenses - premiums * (self.year(t) > 0)


def best_estimates(rows: dict[str, Array], q: Array, discount: Array) -> Array:
    months = int((rows["term_months"] - rows["duration_months"]).max())
    model = TermModel(
        rows=rows,
        monthly_q=1 - (1 - q) ** (1 / 12),
        staying=(1 - np.maximum(0.1 - 0.02 * np.arange(60), 0.02)) ** (1 / 12),
    )
    return sum(model.net_outgo(t) * discount[t] for t in range(months))
