"""Runs a user's month over policies and months. It runs compiled, and as plain Python too."""

from typing import Any, NamedTuple

import numba
import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels.records import local
from .formulas import Month

# What a month pays: at its start, when claims are paid, and at its end.
FLOWS = (
    "premiums",
    "expenses",
    "commissions",
    "annuities",
    "death_claims",
    "surrenders",
    "maturities",
)
PER_LIFE = ("death_benefit", "surrender_value")
CLOCK = ("month", "duration_months", "policy_year", "age")
MARKET = ("inflation", "interest")
SURRENDERS, LIVES, COVER = FLOWS.index("surrenders"), len(FLOWS), len(FLOWS) + 1


class Tables(NamedTuple):
    """One basis."""

    basis: Any  # records by [profile, policy year, 0 in the first 12 months and 1 later]
    inflation: Floats  # [month]
    interest: Floats  # [month]
    discount: Floats  # [month, flow]
    boundary: int  # the first month beyond the contract boundary


class Output(NamedTuple):
    present_values: Floats  # [policy, flow]
    today: Floats  # [policy, PER_LIFE], for the whole row
    totals: Floats  # [month, the flows, LIVES and COVER]; without rows if it is not wanted
    trace: Any  # `now` after each month; likewise
    by_policy: bool  # whether the trace has a row for each policy instead, with its last `now`
    reached: Ints  # the policy and the month, in case the month raises an error


def project(
    month: Month, policies: Any, profiles: Ints, states: Any, tables: Tables, out: Output
) -> None:
    """Fill `out`. `states` has each policy's `now` as it is today."""
    for i in range(len(policies)):
        policy, now, duration = local(policies[i]), local(states[i]), policies[i].duration_months
        sums = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        out.reached[0], basis = i, tables.basis[profiles[i]]
        for t in range(
            max(-duration, 0), min(12 * policy.term_years - duration, tables.boundary + 1)
        ):
            # An unsigned index spares the test for a negative one.
            at, year = np.uint64(t), np.uint64(duration + t) // np.uint64(12)
            out.reached[1], lives = t, now.lives
            now.month, now.duration_months = t, duration + t
            now.policy_year, now.age = int(year) + 1, policy.age_at_entry + int(year)
            now.inflation, now.interest = tables.inflation[at], tables.interest[at]
            now.premiums = now.expenses = now.commissions = now.annuities = 0.0
            now.death_claims = now.surrenders = now.maturities = 0.0
            now.death_benefit = now.surrender_value = 0.0

            month(policy, basis[year, 1 if t >= 12 else 0], now)

            flows = (
                now.premiums,
                now.expenses,
                now.commissions,
                now.annuities,
                now.death_claims,
                now.surrenders,
                now.maturities,
            )
            cover, on_surrender = lives * now.death_benefit, lives * now.surrender_value
            if t == tables.boundary:
                if on_surrender > 0 and duration + t > 0:
                    out.present_values[i, SURRENDERS] = on_surrender * tables.discount[t, 0]
                    if len(out.totals):
                        out.totals[t - 1, SURRENDERS] += on_surrender
                break
            at_start, at_claim = tables.discount[at, 0], tables.discount[at, 4]
            at_end = tables.discount[at, SURRENDERS]
            sums = (
                sums[0] + flows[0] * at_start,
                sums[1] + flows[1] * at_start,
                sums[2] + flows[2] * at_start,
                sums[3] + flows[3] * at_start,
                sums[4] + flows[4] * at_claim,
                sums[5] + flows[5] * at_end,
                sums[6] + flows[6] * at_end,
            )
            if t == 0:
                out.today[i, 0], out.today[i, 1] = cover, on_surrender
            if len(out.totals):
                totals = out.totals[at]
                totals[0] += flows[0]
                totals[1] += flows[1]
                totals[2] += flows[2]
                totals[3] += flows[3]
                totals[4] += flows[4]
                totals[5] += flows[5]
                totals[6] += flows[6]
                totals[LIVES] += lives
                totals[COVER] += cover
            if len(out.trace):  # a second such copy would push `now` out of the registers
                out.trace[i if out.by_policy else t] = now
        for flow in range(len(sums)):
            out.present_values[i, flow] += sums[flow]


# It is compiled anew with each user's month, so no file caches it.
compiled_project = numba.njit(nogil=True, error_model="numpy", _nrt=False)(project)
