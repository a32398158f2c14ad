"""Thiele's equation, backwards, with each transition at the edge of its band that costs most.

Balau's algorithms 3.3.4 and 3.3.5. Reserves are held discounted to today, so that interest drops
out of the equation. Continuous time takes classical Runge-Kutta steps, and splits a step where a
sum at risk changes sign. Within a step, `position` runs from 0 to 1.
"""

from typing import NamedTuple

import numpy as np

from lidstone.engine.arrays import Floats, Ints
from lidstone.engine.kernels.compile import inlined, kernel
from lidstone.engine.multi_state.contract import Bands
from lidstone.engine.multi_state.terms import (
    ADVANCE,
    AT_END,
    AT_ONCE,
    CONTINUOUS,
    Span,
    Terms,
    applies,
    settlement,
)

_REFINEMENTS = 2  # of a switch by false position; each gains an order of the step


class Problem(NamedTuple):
    """`guided` takes the signs from the best estimate, which is the sum-at-risk method."""

    terms: Terms
    bands: Bands
    discount: Floats  # by half step from today
    costs: Floats  # by step from today, per life in force, discounted
    in_force: Floats  # by state
    guided: bool


class Trace(NamedTuple):
    """By step from today. Tables without rows record nothing."""

    due: Floats  # [step, state]: at the start, with its payments in advance
    start: Floats  # the same without them
    end: Floats  # at the end, with what falls due then
    upper: Floats  # [step, transition]: 1 if it ends the step on the upper edge
    switch: Floats  # the position before which it is on the other edge, or 0


class Work(NamedTuple):
    """Reserves have a row for the scenario and, if guided, one for the best estimate."""

    reserves: Floats  # [row, state]
    trial: Floats
    slopes: Floats  # [the last slope | a stage's reserves, state]
    upper: Floats  # [transition]
    switch: Floats
    lumps: Floats  # [paid at once | paid later and discounted, transition]
    running: Floats  # [state]: continuous payments per year


def workspace(states: int, transitions: int) -> Work:
    reserves, trial, slopes = np.zeros((3, 2, states))
    upper, switch = np.zeros((2, transitions))
    return Work(
        reserves, trial, slopes, upper, switch, np.zeros((2, transitions)), np.zeros(states)
    )


def trace_for(steps: int, states: int, transitions: int) -> Trace:
    return Trace(*np.zeros((3, steps, states)), *np.zeros((2, steps, transitions)))


@inlined
def _weights(position: float) -> tuple[float, float, float]:
    """Of a step's start, middle and end, in the parabola through them."""
    x = position
    return (2 * x - 1) * (x - 1), 4 * x * (1 - x), x * (2 * x - 1)


@inlined
def _discount(discount: Floats, time: int, position: float) -> float:
    w0, w1, w2 = _weights(position)
    return float(
        w0 * discount[2 * time] + w1 * discount[2 * time + 1] + w2 * discount[2 * time + 2]
    )


@inlined
def _at_risk(terms: Terms, w: Work, reserves: Floats, row: int, k: int, discount: float) -> float:
    lump = w.lumps[0, k] * discount + w.lumps[1, k]
    source, target = np.uint64(terms.source[k]), np.uint64(terms.target[k])  # spares a test
    return float(lump + reserves[row, target] - reserves[row, source])


@inlined
def _rate(bands: Bands, w: Work, row: int, step: int, node: int, k: int) -> float:
    if row:
        return float(bands.best[step, node, k])
    return float(bands.upper[step, node, k] if w.upper[k] else bands.lower[step, node, k])


@inlined
def _runge_kutta(p: Problem, w: Work, step: int, time: int, high: float, low: float) -> None:
    """From the reserves at position `high` to the trial at `low`, on the present edges."""
    terms, states, years = p.terms, len(w.running), (high - low) / p.terms.steps_per_year
    whole = high - low == 1
    for row in range(1 + p.guided):
        for s in range(states):
            w.trial[row, s] = w.slopes[1, s] = w.reserves[row, s]
        for stage in range(4):
            halves = (stage + 1) // 2
            position = high - halves * (high - low) / 2
            discount = _discount(p.discount, time, position)
            for s in range(states):
                w.slopes[0, s] = w.running[s] * discount
            for k in range(len(terms.source)):
                if whole:
                    rate = _rate(p.bands, w, row, step, 2 - halves, k)
                else:
                    rate = 0.0
                    for node, weight in enumerate(_weights(position)):
                        rate += weight * _rate(p.bands, w, row, step, node, k)
                change = rate * _at_risk(terms, w, w.slopes, 1, k, discount)
                w.slopes[0, np.uint64(terms.source[k])] += change
            share, ahead = years / (3 if halves == 1 else 6), years / (1 if stage == 2 else 2)
            for s in range(states):
                w.trial[row, s] += share * w.slopes[0, s]
                w.slopes[1, s] = w.reserves[row, s] + ahead * w.slopes[0, s]


@kernel
def _part_of_step(p: Problem, w: Work, step: int, time: int, high: float, low: float) -> None:
    _runge_kutta(p, w, step, time, high, low)


@kernel
def _root(p: Problem, w: Work, step: int, time: int, high: float, k: int) -> float:
    """Where the sum at risk of `k` is 0, given that the trial at position 0 has the other sign."""
    lead, low, above, root = int(p.guided), 0.0, high, high
    at_high = _at_risk(p.terms, w, w.reserves, lead, k, _discount(p.discount, time, high))
    at_low = _at_risk(p.terms, w, w.trial, lead, k, p.discount[2 * time])
    for _ in range(1 + _REFINEMENTS):
        if at_high * at_low >= 0:
            return root if at_low else low
        root = above - (above - low) * at_high / (at_high - at_low)
        _part_of_step(p, w, step, time, high, root)
        there = _at_risk(p.terms, w, w.trial, lead, k, _discount(p.discount, time, root))
        if there * at_low > 0:
            low, at_low = root, there
        else:
            above, at_high = root, there
    return root


@inlined
def _on_wrong_edge(p: Problem, w: Work, step: int, time: int, k: int) -> bool:
    """At the step's start, in the trial. A transition switches once in a step at most."""
    rises = _at_risk(p.terms, w, w.trial, int(p.guided), k, p.discount[2 * time]) >= 0
    if rises == (w.upper[k] > 0) or w.switch[k]:
        return False
    return bool(p.bands.upper[step, 1, k] > p.bands.lower[step, 1, k])


@inlined
def _accept(p: Problem, w: Work) -> None:
    for row in range(1 + p.guided):
        for s in range(len(w.running)):
            w.reserves[row, s] = w.trial[row, s]


@kernel
def _split_step(p: Problem, w: Work, step: int, time: int) -> None:
    """Go from switch to switch, and leave a trial that no transition objects to."""
    high = 1.0
    while True:
        first, latest = -1, 0.0
        for k in range(len(w.upper)):
            if _on_wrong_edge(p, w, step, time, k):
                root = _root(p, w, step, time, high, k)
                _part_of_step(p, w, step, time, high, 0.0)
                if root > latest:
                    first, latest = k, root
        if first < 0:
            return
        _part_of_step(p, w, step, time, high, latest)
        _accept(p, w)
        high, w.switch[first], w.upper[first] = latest, latest, 1 - w.upper[first]
        _part_of_step(p, w, step, time, high, 0.0)


@inlined
def _continuous_step(p: Problem, w: Work, step: int, time: int) -> None:
    _runge_kutta(p, w, step, time, 1.0, 0.0)
    switches = False
    for k in range(len(w.upper)):
        switches |= _on_wrong_edge(p, w, step, time, k)
    if switches:
        _split_step(p, w, step, time)
    _accept(p, w)


@inlined
def _discrete_step(p: Problem, w: Work, step: int) -> None:
    for row in range(1 + p.guided):
        for s in range(len(w.running)):
            w.trial[row, s] = w.reserves[row, s]
        for k in range(len(w.upper)):
            at_risk = _at_risk(p.terms, w, w.trial, row, k, 0.0)
            w.reserves[row, p.terms.source[k]] += _rate(p.bands, w, row, step, 0, k) * at_risk


@inlined
def _pay(w: Work, state: int, value: float) -> None:
    w.reserves[0, state] += value
    w.reserves[1, state] += value


@inlined
def _record(table: Floats, time: int, w: Work) -> None:
    if len(table):
        for s in range(len(w.running)):
            table[time, s] = w.reserves[0, s]


@kernel
def solve(p: Problem, span: Span, amounts: Floats, w: Work, trace: Trace) -> None:
    """Leave today's reserve of each state in `w.reserves[0]`. `amounts` are by item."""
    terms, states, transitions = p.terms, len(w.running), len(w.upper)
    for s in range(states):
        w.reserves[0, s] = w.reserves[1, s] = 0.0
    for step in range(span.end - 1, span.now - 1, -1):
        time = step - span.now
        at_end = p.discount[2 * time + 2]
        for s in range(states):
            w.running[s] = 0.0
        for k in range(transitions):
            w.lumps[0, k] = w.lumps[1, k] = w.switch[k] = 0.0
        for item in range(len(amounts)):
            kind, place = terms.kind[item], terms.place[item]
            if kind == ADVANCE or not applies(terms, item, step, span):
                continue
            if kind <= AT_END:
                _pay(w, place, amounts[item] * at_end)
            elif kind == CONTINUOUS:
                w.running[place] += amounts[item]
            elif kind == AT_ONCE:
                w.lumps[0, place] = amounts[item]
            else:
                later = settlement(terms, item, step, span) - span.now
                w.lumps[1, place] = amounts[item] * p.discount[2 * later + 2]
        _record(trace.end, time, w)
        for k in range(transitions):
            w.upper[k] = _at_risk(terms, w, w.reserves, int(p.guided), k, at_end) >= 0
        if len(trace.upper):
            for k in range(transitions):
                trace.upper[time, k] = w.upper[k]

        if terms.discrete:
            _discrete_step(p, w, step)
        else:
            _continuous_step(p, w, step, time)

        _record(trace.start, time, w)
        for item in range(len(amounts)):
            if terms.kind[item] == ADVANCE and applies(terms, item, step, span):
                _pay(w, terms.place[item], amounts[item] * p.discount[2 * time])
        for s in range(states):
            _pay(w, s, p.costs[time] * p.in_force[s])
        _record(trace.due, time, w)
        if len(trace.switch):
            for k in range(transitions):
                trace.switch[time, k] = w.switch[k]


@kernel
def solve_each(
    p: Problem, spans: Ints, states: Ints, amounts: Floats, w: Work, none: Trace, reserves: Floats
) -> None:
    """Fill `reserves[policy]`, each in its own state."""
    for i in range(len(states)):
        solve(p, Span(spans[i, 0], spans[i, 1], spans[i, 2]), amounts[i], w, none)
        reserves[i] = w.reserves[0, states[i]]
