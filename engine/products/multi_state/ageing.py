"""Multi-state policies as they are expected to stand later: one row for each cell in force."""

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.faults import SettingError
from ..ageing import regrouped
from ..policies import Policies
from .book import Book, months_to_run
from .settings import MONTHS_IN_STATE, NO_DURATION


def aged(book: Book, policies: Policies, months: int) -> Policies:
    """Return the rows by the chances of the projection's own steps."""
    if months % book.months_per_period:
        raise SettingError("contract", "has yearly probabilities, so it ages by whole years only")
    policies = policies.take(months_to_run(policies) > months)
    steps, states = months // book.months_per_period * book.steps_per_period, book.sizes[0]
    (_, now, end, boundary), cells = book.spans(policies).T, book.cells(policies)
    bound = (boundary < end) & (boundary <= now + steps)
    after_boundary = np.eye(states)
    after_boundary[book.terms.premium_states] = 0

    chances = np.zeros((len(policies), states))
    for sex, rows in book.by_sex(policies):
        moves, each = _moves(book, book.bands[sex].best), book.steps_per_period
        moves[each - 1 :: each] = moves[each - 1 :: each] @ np.eye(states)[book.terms.following]
        chances[rows] = _over(moves, steps)[now[rows], cells[rows]]
        if len(rows := rows[bound[rows]]):
            within = int(boundary[rows[0]] - now[rows[0]])  # which is the same for all
            before = _over(moves, within)[now[rows], cells[rows]]
            later = _over(after_boundary @ moves, steps - within)[boundary[rows]] @ after_boundary
            chances[rows] = np.einsum("ps,pst->pt", before, later)

    rows_then = policies.with_columns(age_months=policies["age_months"] + months)
    known = book.contract.cells
    passed = np.arange(states) - known.first[known.state]
    durations = np.where(
        known.count[known.state] > 1, (passed - 1) * book.months_per_period, NO_DURATION
    )
    by_cell = {"state": known.state, MONTHS_IN_STATE.name: durations}
    by_cell = {name: each for name, each in by_cell.items() if name in policies.columns}

    def rows_in(where: Ints, shares: Floats) -> Policies:
        columns = {name: each[where] for name, each in by_cell.items()}
        return rows_then.with_columns(count=policies["count"] * shares, **columns)

    parts = [rows_in(cells, chances[np.arange(len(policies)), cells])]
    parts += [
        rows_in(np.full(len(policies), cell), chances[:, cell] * (cells != cell))
        for cell in np.flatnonzero(book.in_force)
    ]
    return regrouped(parts, list(by_cell))


def _moves(book: Book, rates: Floats) -> Floats:
    """Return each step's chances by [step, from, to], from rates by [step, node, transition]."""
    terms, same = book.terms, np.eye(book.sizes[0])
    pattern = same[terms.source, :, None] * (same[terms.target] - same[terms.source])[:, None]
    start, middle, end = np.einsum("snk,kab->nsab", np.nan_to_num(rates), pattern)
    if terms.discrete:
        return np.asarray(same + start)
    years = 1 / terms.steps_per_year  # the four stages of Runge and Kutta
    second = (same + years / 2 * start) @ middle
    third = (same + years / 2 * second) @ middle
    fourth = (same + years * third) @ end
    return np.asarray(same + years / 6 * (start + 2 * second + 2 * third + fourth))


def _over(moves: Floats, steps: int) -> Floats:
    """Return the chances over so many steps from each one. Spans double, so few products do."""

    def from_later(chances: Floats, ahead: int) -> Floats:
        return chances[np.minimum(np.arange(len(moves)) + ahead, len(moves) - 1)]

    found, covered, span = np.broadcast_to(np.eye(moves.shape[1]), moves.shape), 0, 1
    while covered < steps:
        if steps & span:
            found, covered = found @ from_later(moves, covered), covered + span
        moves, span = moves @ from_later(moves, span), 2 * span
    return found
