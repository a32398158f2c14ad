"""Kolmogorov's equation, forwards: who is in which state, and what each item pays, on eight bases.

A value is linear in the amounts, so policies of one age and state share one projection.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....core.kernels.compile import inlined, kernel
from ....core.kernels.lanes import add_to, lane, lane_table, load, splat, store
from ...investment_expenses import on_provision
from .terms import (
    ADVANCE,
    AT_END,
    AT_ONCE,
    CONTINUOUS,
    Span,
    Terms,
    applies,
    cover_ends,
    period_ends,
    settlement,
    span_in,
    weight_in,
)


class Bases(NamedTuple):
    """A last axis of 8 holds the bases."""

    terms: Terms
    rates: Floats  # [first 12 months | later, step, its start | middle | end, transition, basis]
    discount: Floats  # by half step from today
    costs: Floats  # [step from today, basis]: per life in force, discounted
    in_force: Floats  # by state
    fatal: Floats  # by transition


class Totals(NamedTuple):
    """By step from today, on the first basis."""

    paid: Floats  # [step, item]
    discounted: Floats
    before: Floats  # [step, state]: lives at the step's start
    after: Floats
    cover: Floats  # [step]: lump sums on immediate death


class Work(NamedTuple):
    lives: Floats  # [today's | the next | a stage's | its slope, state, basis]
    moved: Floats  # [plain | discounted, transition, basis]
    stayed: Floats  # [plain | discounted, state, basis]: years spent
    by_step: Floats  # [step, item or costs, basis]: the values of units, if it has rows


def workspace(states: int, transitions: int, steps: int = 0, items: int = 0) -> Work:
    by_step = lane_table(steps, items + 1)
    return Work(lane_table(4, states), lane_table(2, transitions), lane_table(2, states), by_step)


def totals_for(steps: int, items: int, states: int) -> Totals:
    (paid, discounted), (before, after) = np.zeros((2, steps, items)), np.zeros((2, steps, states))
    return Totals(paid, discounted, before, after, np.zeros(steps))


@inlined
def _advance(b: Bases, w: Work, step: int, time: int) -> None:
    """Fill the next lives, and the moves and stays of this step. A discrete year is one stage."""
    terms, states, transitions = b.terms, len(b.in_force), len(b.fatal)
    years, later = 1 / terms.steps_per_year, time >= terms.steps_per_year
    for s in range(states):
        store(w.lives, states + s, load(w.lives, s))
        store(w.lives, 2 * states + s, load(w.lives, s))
    for row in range(2 * states):
        store(w.stayed, row, splat(0.0))
    for row in range(2 * transitions):
        store(w.moved, row, splat(0.0))
    for stage in range(1 if terms.discrete else 4):
        node = (stage + 1) // 2
        share = 1.0 if terms.discrete else years / (3 if node == 1 else 6)
        discounted = share * b.discount[2 * time + node]
        first_rate = ((later * b.rates.shape[1] + step) * 3 + node) * transitions
        for s in range(states):
            store(w.lives, 3 * states + s, splat(0.0))
            add_to(w.stayed, s, load(w.lives, 2 * states + s) * share)
            add_to(w.stayed, states + s, load(w.lives, 2 * states + s) * discounted)
        for k in range(transitions):
            flow = load(b.rates, first_rate + k) * load(w.lives, 2 * states + terms.source[k])
            add_to(w.lives, 3 * states + terms.source[k], flow * -1.0)
            add_to(w.lives, 3 * states + terms.target[k], flow)
            add_to(w.moved, k, flow * share)
            add_to(w.moved, transitions + k, flow * discounted)
        ahead = years / (1 if stage == 2 else 2)
        for s in range(states):
            slope = load(w.lives, 3 * states + s)
            add_to(w.lives, states + s, slope * share)
            store(w.lives, 2 * states + s, load(w.lives, s) + slope * ahead)


@kernel
def _project(
    b: Bases, span: Span, state: int, held: Floats, w: Work, totals: Totals, units: Floats
) -> None:
    terms, states, transitions, items = b.terms, len(b.in_force), len(b.fatal), len(held) - 1
    for s in range(states):
        store(w.lives, s, splat(1.0 if s == state else 0.0))
    for step in range(span.now, span.end):
        time = step - span.now
        if cover_ends(terms, step, span):
            for s in terms.premium_states:
                store(w.lives, s, splat(0.0))
        _advance(b, w, step, time)
        for item in range(items):
            if not applies(terms, item, step, span):
                continue
            kind, when = terms.kind[item], time
            paid, value = splat(0.0), splat(0.0)
            for place in range(terms.place[item], terms.places_end[item]):
                if kind <= AT_END:
                    paid += load(w.lives, place if kind == ADVANCE else states + place)
                elif kind == CONTINUOUS:
                    paid += load(w.stayed, place) * weight_in(terms, item, place)
                    value += load(w.stayed, states + place) * weight_in(terms, item, place)
                else:
                    paid += load(w.moved, place)
                    value += load(w.moved, transitions + place)
                    exposed = w.lives[0, terms.source[place], 0]
                    totals.cover[time] += b.fatal[place] * held[item] * exposed
            if kind <= AT_END:
                value = paid * b.discount[2 * time if kind == ADVANCE else 2 * time + 2]
            elif kind > AT_ONCE:
                when = settlement(terms, item, step, span) - span.now
                value = paid * b.discount[2 * when + 2]
            add_to(units, item, value)
            if len(w.by_step):
                add_to(w.by_step, when * (items + 1) + item, value)
            totals.paid[when, item] += held[item] * lane(paid, 0)
            totals.discounted[when, item] += held[item] * lane(value, 0)
        for s in range(states):
            costs = load(w.lives, s) * load(b.costs, time) * b.in_force[s]
            add_to(units, items, costs)
            if len(w.by_step):
                add_to(w.by_step, time * (items + 1) + items, costs)
            totals.before[time, s] += held[items] * w.lives[0, s, 0]
            totals.after[time, s] += held[items] * w.lives[1, s, 0]
            store(w.lives, s, load(w.lives, states + s))
        if period_ends(terms, step):
            for s in range(states - 1, -1, -1):
                if terms.following[s] != s:
                    add_to(w.lives, terms.following[s], load(w.lives, s))
                    store(w.lives, s, splat(0.0))


@kernel
def project(
    b: Bases,
    spans: Ints,
    starts: Ints,
    wanted: Bools,
    held: Floats,
    w: Work,
    totals: Totals,
    units: Floats,
) -> None:
    """Fill `units[cohort, state]` with the value of 1 of each item, then of one life's costs.

    `held[cohort, state]` has the amounts by item, and then the lives.
    `starts[cohort, state]` is the cell in which the lives in that state are today.
    Only the `wanted[cohort, state]` are projected.
    """
    for c in range(len(spans)):
        span = span_in(spans, c)
        for state in range(starts.shape[1]):
            if wanted[c, state] and b.in_force[starts[c, state]]:
                _project(b, span, starts[c, state], held[c, state], w, totals, units[c, state])


class Holdings(NamedTuple):
    """Policies, sorted so that those of one span and state are neighbours."""

    spans: Ints
    states: Ints
    amounts: Floats  # [policy, item or lives]
    factors: Floats  # [item or lives, basis]: from an amount to its part in the best estimate


class Scratch(NamedTuple):
    """Room for what is worked out on the way to investment expenses."""

    totals: Totals
    units: Floats  # [item or costs, basis]
    outgo: Floats  # [period, basis]


@kernel
def investment_expenses(
    b: Bases, held: Holdings, rates: Floats, w: Work, room: Scratch, by_period: Floats, out: Floats
) -> None:
    """Fill the present values `out[policy, basis]`, and add the first basis's to `by_period`."""
    width, steps_per_period = held.amounts.shape[1], max(b.terms.steps_per_year // 12, 1)
    unused, units, outgo = room
    for i in range(len(out)):
        span, state = span_in(held.spans, i), held.states[i]
        if i == 0 or span != span_in(held.spans, i - 1) or state != held.states[i - 1]:
            for row in range((span.end - span.now) * width):
                store(w.by_step, row, splat(0.0))
            _project(b, span, state, held.amounts[i], w, unused, units)
        periods = (span.end - span.now) // steps_per_period
        for period in range(periods):
            net = splat(0.0)
            for time in range(period * steps_per_period, (period + 1) * steps_per_period):
                for item in range(width):
                    unit = load(w.by_step, time * width + item)
                    net += unit * load(held.factors, item) * held.amounts[i, item]
            store(outgo, period, net)
        store(out, i, on_provision(outgo, periods, rates, by_period))
