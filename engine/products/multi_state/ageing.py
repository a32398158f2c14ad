"""Multi-state policies as they are expected to stand later: one row for each state in force."""

import numpy as np

from ...core.arrays import Floats
from ...core.faults import SettingError
from ..ageing import regrouped
from ..policies import Policies
from .book import Book, months_to_run


def aged(book: Book, policies: Policies, months: int) -> Policies:
    """Return the rows by the chances of the projection's own steps."""
    if months % book.months_per_period:
        raise SettingError("contract", "has yearly probabilities, so it ages by whole years only")
    policies = policies.take(months_to_run(policies) > months)
    steps, states = months // book.months_per_period * book.steps_per_period, book.sizes[0]
    _, now, end, boundary = book.spans(policies).T
    bound = (boundary < end) & (boundary <= now + steps)
    after_boundary = np.eye(states)
    after_boundary[book.terms.premium_states] = 0

    chances = np.zeros((len(policies), states))
    for sex, rows in book.by_sex(policies):
        moves = _moves(book, book.bands[sex].best)
        chances[rows] = _over(moves, steps)[now[rows], policies["state"][rows]]
        if len(rows := rows[bound[rows]]):
            within = int(boundary[rows[0]] - now[rows[0]])  # which is the same for all
            before = _over(moves, within)[now[rows], policies["state"][rows]]
            later = _over(after_boundary @ moves, steps - within)[boundary[rows]] @ after_boundary
            chances[rows] = np.einsum("ps,pst->pt", before, later)

    rows_then = policies.with_columns(age_months=policies["age_months"] + months)
    own = chances[np.arange(len(policies)), policies["state"]]
    parts = [rows_then.with_columns(count=policies["count"] * own)]
    parts += [
        rows_then.with_columns(
            state=np.full(len(policies), state),
            count=policies["count"] * chances[:, state] * (policies["state"] != state),
        )
        for state in np.flatnonzero(book.in_force)
    ]
    return regrouped(parts, ["state"])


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
