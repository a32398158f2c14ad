"""Ageing: the rows that a portfolio is expected to have later, and its product as of then."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..core.arrays import Bools, Floats, Ints
from .fund_members import FundMember
from .policies import Policies
from .protocol import Economy, Product
from .scaling import scaled


class Ages(ABC):
    """Its policies can be rolled forward on its own assumptions."""

    year_columns: ClassVar[tuple[str, ...]] = ("birth_year", "birth_year_2")
    """The calendar years in a row, which move if the same policy is written later."""
    ages_bonuses: ClassVar[bool] = False
    """Whether `aged` adds what a fund declares, as that of a fund's member must."""

    @abstractmethod
    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        """Return the rows expected in force after so many months, on the economy's forward curve.

        Counts become fractions. A row whose lives can be in several states becomes one for each.
        """

    def settings_after(self, months: int) -> Mapping[str, object]:
        """Return the product's own settings that count from today, as they are then."""
        return {}

    def ages_by(self, months: int) -> bool:
        """Return whether `aged` can take so many months. A user's product may not say enough."""
        return True


def can_be_aged(product: Product[Any], months: int = 12) -> bool:
    return (
        isinstance(product, Ages)
        and product.ages_by(months)
        and (product.ages_bonuses or not isinstance(product, FundMember))
    )


def months_later(day: date, months: int) -> date:
    """Return the day so many months on. The end of a month stays the end of a month.

    >>> months_later(date(2026, 6, 30), 6)
    datetime.date(2026, 12, 31)
    """
    today = pd.Timestamp(day)
    later = today + pd.DateOffset(months=months)
    return (later + pd.offsets.MonthEnd(0) if today.is_month_end else later).date()


def product_after(product: Product[Any], months: int) -> Product[Any]:
    """Return the product at a later valuation date, with its costs in the prices of that day.

    The contract boundary keeps its date.
    """
    settings, years = product.settings, months / 12
    # A user's yearly product has only the settings that it declares.
    prices = (1 + getattr(getattr(settings, "expenses", None), "inflation", 0.0)) ** years
    later = scaled(product, "prices", prices, months_later(product.valuation_date, months))
    changes = dict(product.settings_after(months)) if isinstance(product, Ages) else {}
    if not isinstance(boundary := boundary_of(product), str):
        changes["contract_boundary"] = max(boundary - years, 0.0)
    return with_changes(later, **changes) if changes else later


def with_changes(product: Product[Any], **settings: object) -> Product[Any]:
    return product.with_settings(product.settings.model_copy(update=settings))


def boundary_of(product: Product[Any]) -> float | str:
    """Return the years to the contract boundary, or "maturity"."""
    return getattr(product.settings, "contract_boundary", "maturity")


def with_boundary(product: Product[Any], boundary: float | str) -> Product[Any]:
    is_same = boundary == boundary_of(product)
    return product if is_same else with_changes(product, contract_boundary=boundary)


def written_later(product: Ages, policies: Policies, years: int) -> Policies:
    """Return the same policies for people who are born so many years later."""
    dated = [name for name in product.year_columns if name in policies.columns]
    return policies.with_columns(
        **{name: np.where(policies[name] > 0, policies[name] + years, 0) for name in dated}
    )


def joined(parts: Sequence[Policies]) -> Policies:
    """Return all rows. A variable that only aged rows carry is NaN in the others."""

    def column(name: str) -> Floats:
        return np.concatenate(
            [part[name] if name in part.columns else np.full(len(part), np.nan) for part in parts]
        )

    return Policies(
        pa.concat_arrays([part.ids.cast(parts[0].ids.type) for part in parts]),
        np.concatenate([part.rows for part in parts]),
        {name: column(name) for name in parts[0].columns},
    )


def regrouped(
    parts: Sequence[Policies], states: Collection[str], amounts: Collection[str] = ()
) -> Policies:
    """Return the parts that have lives, as one row for each line of the file and state.

    The columns `states` tell the states apart, and `amounts` are averaged over the lives. A line's
    first row keeps its id, and the others get a number after it.
    """
    rows = joined([part.take(part["count"] > 0) for part in parts])
    if not len(rows):
        return rows
    keys = np.array([*(rows[name] for name in states), rows.rows], dtype=float)
    order = np.lexsort(keys)
    begins = np.append(True, np.diff(keys[:, order]).any(axis=0))
    group = np.empty(len(rows), dtype=np.int64)
    group[order] = begins.cumsum() - 1
    firsts, count = order[begins], np.bincount(group, rows["count"])
    means = {name: np.bincount(group, rows["count"] * rows[name]) / count for name in amounts}
    merged = rows.take(firsts).with_columns(count=count, **means)
    merged = merged.take(np.lexsort((firsts, merged.rows)))

    leader = np.searchsorted(merged.rows, merged.rows)
    number, ids = 1 + np.arange(len(merged)) - leader, merged.ids.take(leader)
    texts = [pa.scalar(text, ids.type) for text in (" (", ")", "")]
    numbered = pc.binary_join_element_wise(
        ids, texts[0], pa.array(number).cast(ids.type), *texts[1:]
    )
    return Policies(pc.if_else(pa.array(number == 1), ids, numbered), merged.rows, merged.columns)


def older(policies: Policies, months: int, kept: Bools, **columns: Floats) -> Policies:
    """Return the kept rows that have lives, with these columns and so many more months in force."""
    rows = policies.with_columns(duration_months=policies["duration_months"] + months, **columns)
    return rows.take(kept & (rows["count"] > 0))


@dataclass(frozen=True, eq=False)
class PolicyYear:
    """The part of each policy's `step`-th policy year from today that passes.

    `start` is where that year starts, in months from today. The part runs from the share `begun`
    of the year to the share `reached`, and is empty for a year that is not reached.
    """

    step: int
    year: Ints
    start: Ints
    begun: Floats
    reached: Floats

    @property
    def opens(self) -> Bools:
        """Where what is due at the year's start falls due in the part."""
        return np.asarray((self.start >= 0) & (self.reached > 0))

    @property
    def closes(self) -> Bools:
        return np.asarray(self.reached == 1)

    @property
    def times(self) -> tuple[Floats, Floats]:
        """The part's start and end, in years from today."""
        return self.start / 12 + self.begun, self.start / 12 + self.reached

    def staying(self, rate: Floats) -> Floats:
        """Return the share that a yearly decrement leaves, if its exits are spread evenly."""
        return np.asarray((1 - self.reached * rate) / (1 - self.begun * rate))


def policy_years(policies: Policies, months: int, most: int) -> Iterator[PolicyYear]:
    """Yield the policy years that so many months touch, and no more than `most` of them."""
    first_year, phase = np.divmod(policies["duration_months"], 12)
    for step in range(min((months + int(phase.max()) + 11) // 12, most)):
        start = 12 * step - phase
        begun, reached = np.clip([-start / 12, (months - start) / 12], 0, 1)
        yield PolicyYear(step, first_year + step, start, begun, reached)
