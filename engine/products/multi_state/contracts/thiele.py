"""Thiele's equation, backwards, with each transition at the edge of its band that costs most.

Balau's algorithms 3.3.4 and 3.3.5. Reserves are held discounted to today, so that interest drops
out of the equation. Continuous time takes classical Runge-Kutta steps, and splits a step where a
sum at risk changes sign. Within a step, `position` runs from 0 to 1.

The lanes hold policies of one span, which differ in their amounts. A step that one of them must
split is done again for that policy alone.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels.compile import inlined, kernel
from ....core.kernels.lanes import (
    WIDTH,
    Lanes,
    above,
    add_to,
    lane,
    lane_table,
    load,
    splat,
    store,
    total,
)
from .contract import Bands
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
    """The first lane, by step from today. Tables without rows record nothing."""

    due: Floats  # [step, state]: at the start, with its payments in advance
    start: Floats  # the same without them
    end: Floats  # at the end, with what falls due then
    upper: Floats  # [step, transition]: 1 if it ends the step on the upper edge
    switch: Floats  # the position before which it is on the other edge, or 0


class Work(NamedTuple):
    """Reserves have a row for the scenario and, if guided, one for the best estimate.

    Each table has the lanes as its last axis.
    """

    reserves: Floats  # [row, state]
    trial: Floats
    slopes: Floats  # [the last slope | a stage's reserves, state]
    upper: Floats  # [transition]
    switch: Floats
    lumps: Floats  # [paid at once | paid later and discounted, transition]
    running: Floats  # [state]: continuous payments per year


def workspace(states: int, transitions: int) -> tuple[Work, Work]:
    """Return working space for the policies side by side, and for one of them alone."""

    def tables() -> Work:
        reserves, trial, slopes = lane_table(3, 2, states)
        upper, switch = lane_table(2, transitions)
        return Work(
            reserves, trial, slopes, upper, switch, lane_table(2, transitions), lane_table(states)
        )

    return tables(), tables()


def trace_for(steps: int, states: int, transitions: int) -> Trace:
    return Trace(*np.zeros((3, steps, states)), *np.zeros((2, steps, transitions)))


@inlined
def _weights(position: float) -> tuple[float, float, float]:
    """Return the weights of a step's start, middle and end, in the parabola through them."""
    x = position
    return (2 * x - 1) * (x - 1), 4 * x * (1 - x), x * (2 * x - 1)


@inlined
def _discount(discount: Floats, time: int, position: float) -> float:
    w0, w1, w2 = _weights(position)
    return float(
        w0 * discount[2 * time] + w1 * discount[2 * time + 1] + w2 * discount[2 * time + 2]
    )


@inlined
def _at_risk(terms: Terms, w: Work, reserves: Floats, row: int, k: int, discount: float) -> Lanes:
    lump = load(w.lumps, k) * discount + load(w.lumps, len(w.upper) + k)
    first = row * len(w.running)
    return lump + load(reserves, first + terms.target[k]) - load(reserves, first + terms.source[k])


@inlined
def _rises(at_risk: Lanes) -> Lanes:
    return 1.0 - above(splat(0.0), at_risk)


@inlined
def _rate(bands: Bands, w: Work, row: int, step: int, node: int, k: int) -> Lanes:
    at, upper = (np.uint64(step), np.uint64(node), np.uint64(k)), load(w.upper, k)
    if row:
        return splat(bands.best[at])
    return upper * float(bands.upper[at]) + (1.0 - upper) * float(bands.lower[at])


@inlined
def _runge_kutta(p: Problem, w: Work, step: int, time: int, high: float, low: float) -> None:
    """Step from the reserves at position `high` to the trial at `low`, on the present edges."""
    terms, states, years = p.terms, len(w.running), (high - low) / p.terms.steps_per_year
    whole = high - low == 1
    for row in range(1 + p.guided):
        first = row * states
        for s in range(states):
            store(w.trial, first + s, load(w.reserves, first + s))
            store(w.slopes, states + s, load(w.reserves, first + s))
        for stage in range(4):
            halves = (stage + 1) // 2
            position = high - halves * (high - low) / 2
            discount = _discount(p.discount, time, position)
            for s in range(states):
                store(w.slopes, s, load(w.running, s) * discount)
            for k in range(len(terms.source)):
                if whole:
                    rate = _rate(p.bands, w, row, step, 2 - halves, k)
                else:
                    rate = splat(0.0)
                    for node, weight in enumerate(_weights(position)):
                        rate += weight * _rate(p.bands, w, row, step, node, k)
                add_to(
                    w.slopes, terms.source[k], rate * _at_risk(terms, w, w.slopes, 1, k, discount)
                )
            share, ahead = years / (3 if halves == 1 else 6), years / (1 if stage == 2 else 2)
            for s in range(states):
                slope = load(w.slopes, s)
                add_to(w.trial, first + s, share * slope)
                store(w.slopes, states + s, load(w.reserves, first + s) + ahead * slope)


@kernel
def _part_of_step(p: Problem, w: Work, step: int, time: int, high: float, low: float) -> None:
    _runge_kutta(p, w, step, time, high, low)


@inlined
def _deciding(p: Problem, w: Work, reserves: Floats, k: int, discount: float) -> Lanes:
    """Return the sum at risk whose sign picks the edge."""
    return _at_risk(p.terms, w, reserves, int(p.guided), k, discount)


@kernel
def _root(p: Problem, w: Work, step: int, time: int, high: float, k: int) -> float:
    """Return where the sum at risk of `k` is 0, given that it has the other sign at position 0."""
    low, upper, root = 0.0, high, high
    at_high = lane(_deciding(p, w, w.reserves, k, _discount(p.discount, time, high)), 0)
    at_low = lane(_deciding(p, w, w.trial, k, p.discount[2 * time]), 0)
    for _ in range(1 + _REFINEMENTS):
        if at_high * at_low >= 0:
            return root if at_low else low
        root = upper - (upper - low) * at_high / (at_high - at_low)
        _part_of_step(p, w, step, time, high, root)
        there = lane(_deciding(p, w, w.trial, k, _discount(p.discount, time, root)), 0)
        if there * at_low > 0:
            low, at_low = root, there
        else:
            upper, at_high = root, there
    return root


@inlined
def _on_wrong_edge(p: Problem, w: Work, step: int, time: int, k: int) -> Lanes:
    """Return 1 where the trial is on the wrong edge. No transition switches twice in a step."""
    if p.bands.upper[step, 1, k] <= p.bands.lower[step, 1, k]:
        return splat(0.0)
    gap = _rises(_deciding(p, w, w.trial, k, p.discount[2 * time])) - load(w.upper, k)
    return gap * gap * (1.0 - above(load(w.switch, k), splat(0.0)))


@inlined
def _copy(p: Problem, source: Floats, target: Floats) -> None:
    for row in range((1 + p.guided) * source.shape[1]):
        store(target, row, load(source, row))


@kernel
def _split_step(p: Problem, w: Work, step: int, time: int) -> None:
    """Go from switch to switch, and leave a trial that no transition objects to."""
    high = 1.0
    while True:
        first, latest = -1, 0.0
        for k in range(len(w.upper)):
            if lane(_on_wrong_edge(p, w, step, time, k), 0):
                root = _root(p, w, step, time, high, k)
                _part_of_step(p, w, step, time, high, 0.0)
                if root > latest:
                    first, latest = k, root
        if first < 0:
            return
        _part_of_step(p, w, step, time, high, latest)
        _copy(p, w.trial, w.reserves)
        store(w.switch, first, splat(high := latest))
        store(w.upper, first, 1.0 - load(w.upper, first))
        _part_of_step(p, w, step, time, high, 0.0)


@inlined
def _single_out(source: Floats, target: Floats, policy: int) -> None:
    for row in range(source.size // WIDTH):
        store(target, row, splat(lane(load(source, row), policy)))


@kernel
def _split_alone(p: Problem, w: Work, alone: Work, policy: int, step: int, time: int) -> None:
    _single_out(w.reserves, alone.reserves, policy)
    _single_out(w.trial, alone.trial, policy)
    _single_out(w.upper, alone.upper, policy)
    _single_out(w.switch, alone.switch, policy)
    _single_out(w.lumps, alone.lumps, policy)
    _single_out(w.running, alone.running, policy)
    _split_step(p, alone, step, time)
    for s in range(len(w.running)):
        w.trial[0, s, policy], w.trial[1, s, policy] = alone.trial[0, s, 0], alone.trial[1, s, 0]
    for k in range(len(w.upper)):
        w.switch[k, policy] = alone.switch[k, 0]


@inlined
def _continuous_step(p: Problem, w: Work, alone: Work, policies: int, step: int, time: int) -> None:
    _runge_kutta(p, w, step, time, 1.0, 0.0)
    switches = splat(0.0)
    for k in range(len(w.upper)):
        switches += _on_wrong_edge(p, w, step, time, k)
    for policy in range(policies if total(switches) else 0):
        if lane(switches, policy):
            _split_alone(p, w, alone, policy, step, time)
    _copy(p, w.trial, w.reserves)


@inlined
def _discrete_step(p: Problem, w: Work, step: int) -> None:
    _copy(p, w.reserves, w.trial)
    for row in range(1 + p.guided):
        for k in range(len(w.upper)):
            change = _rate(p.bands, w, row, step, 0, k) * _at_risk(p.terms, w, w.trial, row, k, 0.0)
            add_to(w.reserves, row * len(w.running) + p.terms.source[k], change)


@inlined
def _pay(w: Work, state: int, value: Lanes) -> None:
    add_to(w.reserves, state, value)
    add_to(w.reserves, len(w.running) + state, value)


@inlined
def _record(table: Floats, time: int, source: Floats) -> None:
    if len(table):
        for column in range(table.shape[1]):
            table[time, column] = lane(load(source, column), 0)


@kernel
def solve(
    p: Problem, span: Span, amounts: Floats, policies: int, work: tuple[Work, Work], trace: Trace
) -> None:
    """Leave today's reserves in `work[0].reserves[0]`. `amounts` are [item, lane], and the first
    `policies` lanes count."""
    w, alone = work
    terms, states, transitions, zero = p.terms, len(w.running), len(w.upper), splat(0.0)
    for row in range(2 * states):
        store(w.reserves, row, zero)
    for step in range(span.end - 1, span.now - 1, -1):
        time = step - span.now
        at_end = p.discount[2 * time + 2]
        if period_ends(terms, step):
            for s in range(states):
                store(w.reserves, s, load(w.reserves, terms.following[s]))
                store(w.reserves, states + s, load(w.reserves, states + terms.following[s]))
        for s in range(states):
            store(w.running, s, zero)
        for k in range(transitions):
            store(w.lumps, k, zero)
            store(w.lumps, transitions + k, zero)
            store(w.switch, k, zero)
        for item in range(len(amounts)):
            kind, amount = terms.kind[item], load(amounts, item)
            if kind == ADVANCE or not applies(terms, item, step, span):
                continue
            for place in range(terms.place[item], terms.places_end[item]):
                if kind <= AT_END:
                    _pay(w, place, amount * at_end)
                elif kind == CONTINUOUS:
                    add_to(w.running, place, amount * weight_in(terms, item, place))
                elif kind == AT_ONCE:
                    store(w.lumps, place, amount)
                else:
                    later = settlement(terms, item, step, span) - span.now
                    store(w.lumps, transitions + place, amount * p.discount[2 * later + 2])
        _record(trace.end, time, w.reserves)
        for k in range(transitions):
            store(w.upper, k, _rises(_deciding(p, w, w.reserves, k, at_end)))
        _record(trace.upper, time, w.upper)

        if terms.discrete:
            _discrete_step(p, w, step)
        else:
            _continuous_step(p, w, alone, policies, step, time)

        _record(trace.start, time, w.reserves)
        for item in range(len(amounts)):
            if terms.kind[item] == ADVANCE and applies(terms, item, step, span):
                for place in range(terms.place[item], terms.places_end[item]):
                    _pay(w, place, load(amounts, item) * p.discount[2 * time])
        for s in range(states):
            _pay(w, s, splat(p.costs[time] * p.in_force[s]))
        if cover_ends(terms, step, span):
            for s in terms.premium_states:
                store(w.reserves, s, zero)
                store(w.reserves, states + s, zero)
        _record(trace.due, time, w.reserves)
        _record(trace.switch, time, w.switch)


@kernel
def solve_each(
    p: Problem,
    spans: Ints,
    amounts: Floats,
    side_by_side: Floats,
    work: tuple[Work, Work],
    none: Trace,
    reserves: Floats,
) -> None:
    """Fill `reserves[policy, state]`. Neighbours of one span share a pass."""
    first = 0
    while first < len(spans):
        span, policies = span_in(spans, first), 1
        while policies < min(WIDTH, len(spans) - first):
            if span_in(spans, first + policies) != span:
                break
            policies += 1
        for item in range(amounts.shape[1]):
            for place in range(WIDTH):
                side_by_side[item, place] = amounts[first + min(place, policies - 1), item]
        solve(p, span, side_by_side, policies, work, none)
        for place in range(policies):
            for s in range(reserves.shape[1]):
                reserves[first + place, s] = work[0].reserves[0, s, place]
        first += policies
