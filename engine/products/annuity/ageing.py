"""Annuities as they are expected to stand later, as rows of table A.6."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats, Ints
from ..policies import Policies
from .columns import TARIFFS
from .contracts import LIFE_LONG, POPP, POPU, PP, PU, Contracts, contracts
from .kernel import layout
from .kernel.ageing import Left, age
from .projection import AnnuityProjection

STATE_COLUMNS = (
    *("STATUS", "RET_AGE_AC", "TARIFF", "BEN_TRM_AC", "FAM_TRM_AC", "BEN_TIME"),
    *("SURR_FL", "SURRENDER_FL"),
)
_RIGHTS = ("SURR_FL", "SURRENDER_FL", "PAIDUP_FL", "TERM_FL", "START_FL")
_FROM_THE_SOURCE = ("SV1ST", "RES_1ST", "RES_2ND")


def aged(projection: AnnuityProjection, policies: Policies, months: int) -> Iterator[Policies]:
    """Yield the rows of each way that the insured may have gone, and then the beneficiaries'."""
    rows = contracts(policies, projection.settings, projection.today)
    # Beneficiaries are paid whoever lives, so those with like payments share the youngest's row.
    like = (rows.segment * 13 + rows.interval) * 2 + rows.revisable
    by_age = np.lexsort((rows.age, rows.beneficiary_term == 0))
    _, firsts, pool = np.unique(like[by_age], return_index=True, return_inverse=True)
    left = Left(
        np.zeros((len(policies), 2, 2, 2, 2)),
        pool[np.argsort(by_age)],
        np.zeros((len(firsts), layout.MONTHS + 24, 2)),
    )
    (tables,), nothing = projection.provisions_only, np.zeros(0)
    shared = layout.Shared(projection.tariffs.tariffs, tables, layout.working_space(), nothing)
    age(rows, projection.realistic.places(policies, projection.tariffs), shared, months, left)

    for moved, changed, paid_up in np.ndindex(2, 2, 2):
        lives, benefits = left.insured[:, moved, changed, paid_up].T
        which = np.flatnonzero(lives > 0)
        own, part = Contracts._make(each[which] for each in rows), policies.take(which)
        retires = own.moved_retirement if moved else own.retirement
        shift, undecided = (
            (retires - own.retirement) / 12,
            np.minimum(retires, own.moved_retirement),
        )
        retired = np.where(np.isin(own.status, (PP, POPP)), POPP, POPU)
        part = _holding(part, lives[which], benefits[which]).with_columns(
            STATUS=np.where(retires <= months, retired, PU if paid_up else PP),
            RET_AGE_AC=part["RET_AGE_AC"] + shift,
            RET_AGE_TE=part["RET_AGE_TE"] + shift,
            PRE_AGE_AC=np.minimum(part["PRE_AGE_AC"], part["RET_AGE_AC"] + shift),
            START_FL=part["START_FL"] * (np.minimum(undecided, own.retirement) > months),
        )
        yield _with_changed_term(part, own) if changed else part
    yield _beneficiaries(policies, rows, by_age[firsts], left.bereaved, months)


def _holding(policies: Policies, lives: Floats, yearly_benefits: Floats) -> Policies:
    each = yearly_benefits / lives / np.maximum(policies["BEN_FREQ"], 1)
    return policies.with_columns(count=lives, BEN_1ST=each)


def _with_changed_term(policies: Policies, rows: Contracts) -> Policies:
    term, family = rows.changed_term, rows.beneficiary_term
    return policies.with_columns(
        TARIFF=policies["TARIFF"] + (rows.term == LIFE_LONG),  # each fixed term follows its tariff
        BEN_TRM_AC=term / 12,
        FAM_TRM_AC=np.where(family == rows.term, term, np.minimum(family, term)) / 12,
    )


def _beneficiaries(
    policies: Policies, rows: Contracts, youngest: Ints, bereaved: Floats, months: int
) -> Policies:
    """Return each as an annuity certain in payment: a TRSH whose two terms are equal."""
    paid = np.arange(bereaved.shape[1]) > rows.interval[youngest, None]
    pool, end = np.nonzero((bereaved[..., 0] > 0) & paid)
    which, none = youngest[pool], np.zeros(len(pool), dtype=np.int64)
    part, interval = _holding(policies.take(which), *bereaved[pool, end].T), rows.interval[which]
    term = -(-end // interval) * interval
    start = (rows.age[which] + months + end - term) / 12
    return part.with_columns(
        STATUS=none + POPU,
        TARIFF=none + TARIFFS.index("TRSH"),
        **dict.fromkeys(("RET_AGE_AC", "RET_AGE_TE"), start),
        **dict.fromkeys(("BEN_TRM_AC", "FAM_TRM_AC"), term / 12),
        **dict.fromkeys(("BEN_TIME", *_RIGHTS), none),
        **dict.fromkeys(("PRMANN", "PRMTRM", "PRE_AGE_AC", *_FROM_THE_SOURCE), 0.0 * none),
        **{f"ISSUE_{each}": part[f"DOB1_{each}"] for each in ("YEAR", "MTH", "DAY")},
    )
