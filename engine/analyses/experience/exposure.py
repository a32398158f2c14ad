"""Exposure: the time for which each life was observed between two policy files."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...basis.assumptions import AGE, CALENDAR_YEAR, POLICY_YEAR
from ...core.arrays import Bools, Floats, Ints
from ...inputs.period import Exits, places_in
from ...products.decrements import Cause, HasDecrements
from ...valuation.portfolio import Portfolio

_DAY = np.timedelta64(1, "D")
_SLACK_LIVES = 1e-6  # counts may be fractions, which a file rounds
_HIGHEST_RATE = 0.999  # a table's closing q of 1 has no finite force

Days = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Period:
    """One portfolio from one close to the next. The exits `among` are its own in that time.

    `opening` has the assumptions that are tested. `closing` is None if no policy is left.
    """

    opening: Portfolio
    closing: Portfolio | None
    first: date
    last: date
    exits: Exits
    among: Bools


class Observation:
    """A period's lives. Each stay is a number of a row's lives that are observed equally long.

    Lives that are `vanished` are in no stay: nothing says when, or why, they left.
    """

    def __init__(self, period: Period) -> None:
        product, rows = period.opening.product, period.opening.population
        assert isinstance(product, HasDecrements)
        self.product, self.rows, self.risk = product, rows, product.at_risk(rows)
        self.first, self.last = np.array([period.first, period.last], dtype="datetime64[D]") + _DAY
        exits, lives = period.exits, self.risk.lives
        self.used, row, count = exits.matched(period.among, rows.ids, lives)
        left = lives - np.bincount(row, count, len(rows))
        on_books, at_risk = self._at_the_close(period)

        has_ended = self.day_of(self.risk.end) <= self.last
        lacking = np.maximum(left - on_books, 0)
        lacking *= lacking > _SLACK_LIVES
        self.ended, self.vanished = lacking * has_ended, lacking * ~has_ended
        self.contradicted = (left < lives) & (at_risk > left + _SLACK_LIVES)

        self.row = np.append(np.arange(len(rows)), row)
        self.lives = np.append(np.maximum(left, 0) - self.vanished, count)
        self.until = np.append(np.full(len(rows), self.last), exits.day[self.used] + _DAY)
        self.cause = np.append(np.full(len(rows), ""), exits.cause[self.used])

    def _at_the_close(self, period: Period) -> tuple[Floats, Floats]:
        """Return by opening row the lives that are then on the books, and those still at risk."""
        if period.closing is None:
            return np.zeros(len(self.rows)), np.zeros(len(self.rows))
        product, rows = period.closing.product, period.closing.population
        assert isinstance(product, HasDecrements)
        place, at_risk = places_in(self.rows.ids, rows.ids), product.at_risk(rows).lives
        on_books = product.at_risk(rows).alive
        return np.append(on_books, 0)[place], np.append(at_risk, 0)[place]

    def day_of(self, clock: Ints) -> Days:
        """Return the day on which each row's clock reaches so many months."""
        month = self.first.astype("datetime64[M]")
        days = (month + (clock - self.risk.months) * np.timedelta64(1, "M")).astype("datetime64[D]")
        return np.asarray(days + (self.first - month.astype("datetime64[D]")))

    def cells(self) -> Iterator[tuple[Cause, pd.DataFrame]]:
        """Yield each cause's exposure in years, with a line for each stay and year of its clock.

        `expected` is the exposure times the assumed force, and `base` the same for a value of 1
        in the setting's table.
        """
        risk, row = self.risk, self.row
        for ahead in range(int((self.last - self.first).astype(int)) // 365 + 2):
            year = np.maximum(risk.months, 0) // 12 + ahead
            begins, ends = self.day_of(12 * year), self.day_of(12 * year + 12)
            start, length = np.maximum(begins, self.first)[row], (ends - begins)[row]
            keys = {AGE.name: year}
            if risk.age_at_entry is not None:
                keys = {POLICY_YEAR.name: year + 1, AGE.name: risk.age_at_entry + year}
            keys[CALENDAR_YEAR.name] = begins.astype("datetime64[Y]").astype(np.int64) + 1970
            for cause, each in self.product.decrements(self.rows, year).items():
                stop = np.minimum(ends, self.day_of(each.until))[row]
                years = self.lives * np.maximum((np.minimum(stop, self.until) - start) / length, 0)
                force = -np.log1p(-np.minimum(each.rate, _HIGHEST_RATE))
                columns = {
                    "stay": np.arange(len(row)),
                    "row": row,
                    "exposure": years,
                    "actual": self.lives * ((self.cause == cause) & (self.until <= stop)),
                    "expected": years * force[row],
                    "base": years * np.broadcast_to(each.base, len(year))[row],
                    "amount": risk.amount[row],
                }
                table = pd.DataFrame(columns | {name: key[row] for name, key in keys.items()})
                yield cause, table[years > 0]
