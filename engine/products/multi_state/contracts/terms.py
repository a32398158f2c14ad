"""A contract's states and payments as the kernels read them. An item is a payment or a lump sum."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels.compile import inlined
from ....market.curves.curve import Curve
from .contract import Contract, TimeGrid
from .settings import Payment, Transition

ADVANCE, ARREARS, AT_END, CONTINUOUS, AT_ONCE, YEAR_END, CONTRACT_END = range(7)
_KINDS = {
    "advance": ADVANCE,
    "arrears": ARREARS,
    "at_end": AT_END,
    "continuous": CONTINUOUS,
    "at_once": AT_ONCE,
    "year_end": YEAR_END,
    "contract_end": CONTRACT_END,
}
# The share of a state that may leave it in one step. The solver then errs by less than 1e-6.
_MOST_PER_STEP = 0.1


class Terms(NamedTuple):
    """To a kernel, each of the contract's cells is a state, and each move a transition."""

    discrete: bool
    steps_per_year: int
    source: Ints  # by transition
    target: Ints
    premium_states: Ints
    following: Ints  # by state: where its lives are once a period has ended
    # By item. `place` is a payment's state, or a lump sum's transition. Times are in steps.
    kind: Ints
    place: Ints
    period: Ints
    first: Ints
    end: Ints
    deferral: Ints
    places_end: Ints  # an item is paid in all places from `place` up to this one
    first_weight: Floats  # the share of it that is paid in the first


class Span(NamedTuple):
    """The steps at which a policy began, stands today, ends, and meets its contract boundary."""

    entry: int
    now: int
    end: int
    boundary: int


@inlined
def span_in(spans: Ints, row: int) -> Span:
    return Span(spans[row, 0], spans[row, 1], spans[row, 2], spans[row, 3])


@inlined
def cover_ends(terms: Terms, step: int, span: Span) -> bool:
    """Return whether those in a state with premiums leave, without value, as this step begins."""
    return bool(step >= span.boundary and step % max(terms.steps_per_year // 12, 1) == 0)


@inlined
def period_ends(terms: Terms, step: int) -> bool:
    """Return whether a month ends with this step, or in discrete time a year."""
    return bool((step + 1) % max(terms.steps_per_year // 12, 1) == 0)


@inlined
def weight_in(terms: Terms, item: int, place: int) -> float:
    return float(terms.first_weight[item]) if place == terms.place[item] else 1.0


@inlined
def applies(terms: Terms, item: int, step: int, span: Span) -> bool:
    """Return whether the item is paid in this step: at its start, at its end, or throughout."""
    if step < max(terms.first[item], span.entry + terms.deferral[item]) or step >= terms.end[item]:
        return False
    kind, period = terms.kind[item], terms.period[item]
    if kind == AT_END:
        return step == span.end - 1
    return bool(period == 1 or (step + (kind == ARREARS)) % period == 0)


@inlined
def settlement(terms: Terms, item: int, step: int, span: Span) -> int:
    """Return the step at whose end a lump sum that is not paid at once falls due."""
    if terms.kind[item] == CONTRACT_END:
        return span.end - 1
    return (step // terms.steps_per_year + 1) * terms.steps_per_year - 1


def items(contract: Contract) -> list[Payment | Transition]:
    lump_sums = (t for t in contract.settings.transition if t.lump_sum or t.column)
    return [*contract.settings.payment, *lump_sums]


def stated_amount(item: Payment | Transition, premium: float = 1.0) -> float:
    """Return the signed amount. `premium` stands where the contract leaves it to equivalence."""
    amount = item.amount if isinstance(item, Payment) else item.lump_sum
    return -premium if isinstance(amount, str) else amount


def premium_states(contract: Contract) -> set[str]:
    return {each.state for each in contract.settings.payment if stated_amount(each) < 0}


def grid_for(
    contract: Contract, first_age: int, end_age: int, sexes: list[int], least_steps: int = 1
) -> TimeGrid:
    if contract.discrete:
        return TimeGrid(first_age, end_age, 1)
    if not (steps := contract.settings.steps_per_month):
        yearly = TimeGrid(first_age, end_age, 1)
        fastest = max(contract.leaving(contract.bands(yearly, sex).upper).max() for sex in sexes)
        steps = max(math.ceil(fastest / 12 / _MOST_PER_STEP), least_steps)
    return TimeGrid(first_age, end_age, 12 * steps)


def terms_on(contract: Contract, grid: TimeGrid) -> Terms:
    per_year, table, weights = grid.steps_per_year, [], []
    labels = [transition.label for transition in contract.transitions]
    for item in items(contract):
        if isinstance(item, Payment):
            places, weight = contract.cells.paying(item)
            what = _KINDS[item.timing], places.start, per_year // (item.per_year or per_year)
        else:
            # In discrete time a transition happens at the year's end.
            paid = "year_end" if contract.discrete and item.paid == "at_once" else item.paid
            first, weight = labels.index(item.label), 1.0
            places = range(first, first + labels.count(item.label))
            what = _KINDS[paid], first, 1
        window = grid.step_at(item.from_age or 0), grid.step_at(item.to_age or grid.end_age)
        table.append((*what, *window, item.deferred_years * per_year, places.stop))
        weights.append(weight)
    columns = np.array(table, dtype=np.int64).reshape(-1, 7).T.copy()
    is_paying = np.array([s in premium_states(contract) for s in contract.settings.states])
    kind, place, period, first_step, end, deferral, places_end = columns
    return Terms(
        contract.discrete,
        per_year,
        contract.sources,
        contract.targets,
        np.flatnonzero(is_paying[contract.cells.state]),
        contract.cells.following,
        kind, place, period, first_step, end, deferral, places_end,
        np.array(weights, dtype=float),
    )  # fmt: skip


def half_step_discount(curve: Curve, steps: int, steps_per_year: int) -> Floats:
    return curve.discount(np.arange(2 * steps + 1) / (2 * steps_per_year))
