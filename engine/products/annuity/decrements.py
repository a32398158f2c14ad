"""The deaths, transfers and surrenders that annuities expect, by the insured's age."""

import numpy as np

from ...basis.mortality import scale_mortality
from ...core.arrays import Ints
from ..by_class import Classes
from ..decrements import AtRisk, Cause, Decrement
from ..policies import Policies
from .bases import Bases
from .contracts import OLDEST, POPU, Contracts
from .settings import ACCOUNTING_CODES, AnnuitySettings


def at_risk(rows: Contracts) -> AtRisk:
    """Return the lives in force, but for annuities certain in payment, which no death changes."""
    alive = rows.lives * (rows.status <= POPU)
    certain = (rows.retirement <= 0) & (rows.beneficiary_term >= rows.term)
    end = np.minimum(rows.age + rows.retirement + rows.term, OLDEST)
    return AtRisk(alive * ~certain, rows.yearly_benefit, rows.age, end, None, alive * certain)


def decrements(
    policies: Policies, rows: Contracts, bases: Bases, classes: Classes[AnnuitySettings], age: Ints
) -> dict[Cause, Decrement]:
    q, chosen = np.zeros(len(policies)), bases.realistic.of(policies)
    for place, table in enumerate(bases.realistic.tables):
        own = chosen == place
        q[own] = np.nan_to_num(table.q(age[own], birth_year=policies["DOB1_YEAR"][own]))
    alike, settings = classes.among(policies)
    end = at_risk(rows).end
    until = end if settings[0].leave_in_payout else rows.age + rows.retirement
    cell = alike.of(policies.columns), rows.segment
    transfer = [
        [getattr(each.accounting.get(code), "transfer", 0.0) for code in ACCOUNTING_CODES]
        for each in settings
    ]
    surrender = np.array([[*map(each.surrender_rates, ACCOUNTING_CODES)] for each in settings])
    # The clock is the age, so a year of age takes the rate of the policy year in which it is met.
    policy_year = (rows.duration + np.maximum(12 * age - rows.age, 0)) // 12
    policy_year = np.minimum(policy_year, surrender.shape[-1] - 1)
    return {
        Cause.DEATH: Decrement(scale_mortality(q, settings[0].mortality_factor), end),
        Cause.TRANSFER: Decrement(np.array(transfer)[cell], until * rows.may_transfer),
        Cause.LAPSE: Decrement(surrender[(*cell, policy_year)], until * rows.may_surrender),
    }
