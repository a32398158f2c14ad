"""Records of table A.6 that cannot be true, or that the tables do not cover."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from ...basis.mortality import LAW_END_AGE
from ...core.arrays import Bools, Ints
from ..policies import Policies
from ..protocol import RowFault
from .bases import Assignment, Bases, birth_years, yearly_q
from .columns import STATES, TARIFFS
from .contracts import DE, LIFE_LONG, OLDEST, POPP, POPU, PU, Contracts, age_in_months, months
from .settings import ACCOUNTING_CODES, AnnuitySettings


def _rule(broken: Bools, column: str, cause: str) -> RowFault:
    return RowFault(broken, column, lambda _: cause)


def _age(in_months: int) -> str:
    return f"{in_months // 12} years and {in_months % 12} months"


def dates(policies: Policies, rows: Contracts, today: date) -> Iterator[RowFault]:
    days = {}
    for prefix in ("ISSUE", "DOB1"):
        year, month, day = (policies[f"{prefix}_{part}"] for part in ("YEAR", "MTH", "DAY"))
        start = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        days[prefix] = start.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        following = start + np.timedelta64(1, "M")
        yield _rule(days[prefix] >= following, f"{prefix}_DAY", "that month has no such day")
    issued, born = days["ISSUE"], days["DOB1"]
    yield RowFault(
        issued > np.datetime64(today),
        "ISSUE_YEAR",
        lambda i: f"issued on {issued[i]}, after the valuation date",
    )
    yield RowFault(
        issued < born, "ISSUE_YEAR", lambda i: f"issued on {issued[i]}, before birth on {born[i]}"
    )
    at_issue = age_in_months(policies, *(policies[f"ISSUE_{p}"] for p in ("YEAR", "MTH", "DAY")))
    retires = rows.age + rows.retirement
    yield RowFault(
        retires < at_issue,
        "RET_AGE_AC",
        lambda i: f"retirement at {_age(retires[i])} lies before issue, at {_age(at_issue[i])}",
    )
    live, saving = rows.status <= POPU, rows.status <= PU
    yield _rule(live & (rows.age > OLDEST), "DOB1_YEAR", "the insured is older than 120")
    yield RowFault(
        live & (saving != (rows.retirement > 0)),
        "STATUS",
        lambda i: (
            f"{STATES[rows.status[i]]} does not fit an age of {_age(rows.age[i])} and retirement "
            f"at {_age(retires[i])}"
        ),
    )
    allowed = np.where(policies["AGE_T_TYPE1"] == 0, 0, 12)
    yield _rule(
        (abs(rows.technical_age - rows.age) > allowed)
        | (live & (rows.technical_age < 0) & (rows.age >= 0)),
        "RET_AGE_TE",
        "must equal RET_AGE_AC for age type E, and lie within a year of it for H",
    )


def benefits(policies: Policies, rows: Contracts) -> Iterator[RowFault]:
    tariff, frequency = policies["TARIFF"], policies["BEN_FREQ"]
    term, family = rows.term, rows.beneficiary_term
    life_long, has_beneficiary = term == LIFE_LONG, tariff >= TARIFFS.index("RSH")
    single = (tariff == TARIFFS.index("TR")) & (frequency == 0) & (term == 0)
    regular = np.isin(frequency, (1, 2, 3, 4, 6, 12))
    yield _rule(
        ~single & ~regular,
        "BEN_FREQ",
        "must be 1, 2, 3, 4, 6 or 12; 0 is for a single payout, with TARIFF TR and BEN_TRM_AC 0",
    )
    yield _rule(
        single & np.isin(rows.status, (POPP, POPU)), "STATUS", "a single payout is never in payout"
    )
    yield _rule(regular & (term == 0), "BEN_TRM_AC", "a fixed-term tariff needs a term")
    stated, retires = months(policies["BEN_TRM_AC"]), rows.age + rows.retirement
    yield _rule(
        life_long & (stated > 0) & (retires + stated < OLDEST),
        "BEN_TRM_AC",
        "a life-long tariff has no term that ends before age 120",
    )
    yield _rule(has_beneficiary & (family == 0), "FAM_TRM_AC", "a beneficiary tariff needs a term")
    yield _rule(~has_beneficiary & (family > 0), "FAM_TRM_AC", "this tariff has no beneficiary")
    yield _rule(has_beneficiary & (family > term) & (term > 0), "FAM_TRM_AC", "exceeds BEN_TRM_AC")
    for column, length in (("BEN_TRM_AC", term), ("FAM_TRM_AC", family)):
        broken = regular & (length % np.maximum(rows.interval, 1) > 0)
        yield _rule(broken, column, "is not a whole number of payments")
    latest = rows.age + np.maximum(rows.retirement, rows.moved_retirement)
    longest = np.where(life_long, family, np.maximum(term, rows.changed_term))
    yield _rule(
        latest + longest > OLDEST,
        "BEN_TRM_AC",
        "the payout, with the policy's options, would run past age 120; are the terms in years?",
    )
    yield _rule(
        has_beneficiary & (rows.status == DE),
        "STATUS",
        "without a date of death the beneficiary's payments are unknown; enter what remains as a "
        "TRSH in POPP whose two terms are equal",
    )


def premiums(policies: Policies, rows: Contracts) -> Iterator[RowFault]:
    annual, frequency = policies["PRMANN"], policies["PRM_FREQ"]
    recurring = policies["PRM_FLAG"] == 0
    yield _rule(~recurring & (annual > 0), "PRMANN", "must be 0 unless PRM_FLAG is L")
    # Each instalment may be rounded to a whole unit, or carry a small surcharge.
    instalments = policies["PRMTRM"] * frequency
    yield RowFault(
        recurring & (abs(instalments - annual) > 0.5 * frequency + 0.05 * annual),
        "PRMANN",
        lambda i: f"is {annual[i]:g}, but PRMTRM × PRM_FREQ is {instalments[i]:g}",
    )
    late = (rows.last_premium > 0) & (rows.last_premium > rows.retirement)
    yield _rule(late, "PRE_AGE_AC", "premiums cannot go on after retirement")


def products(policies: Policies, rows: Contracts, settings: AnnuitySettings) -> Iterator[RowFault]:
    yield _rule(
        (policies["PROD_GROUP"] == 1)
        & ((policies["TJP_CODE"] == 0) | (policies["TAX_CLASS"] == 1)),
        "PROD_GROUP",
        "TJP is always occupational pension (TJP_CODE 1) of tax class P",
    )
    lacking = np.array([code not in settings.accounting for code in ACCOUNTING_CODES])
    yield RowFault(
        lacking[rows.segment],
        "PROD_GROUP",
        lambda i: (
            f"close.toml has no accounting.{ACCOUNTING_CODES[rows.segment[i]]} for this policy"
        ),
    )


def coverage(policies: Policies, rows: Contracts, bases: Bases) -> Iterator[RowFault]:
    live = (rows.status <= POPU) & (rows.age >= 0) & (rows.age <= OLDEST)
    for assignment in filter(None, (bases.realistic, bases.prudent)):
        yield _uncovered(policies, assignment, live, rows.age, rows.age)
    # A reserve can buy a benefit only if the tariff has survivors at retirement.
    retires = rows.technical_age + np.maximum(np.maximum(rows.retirement, rows.moved_retirement), 0)
    yield _uncovered(policies, bases.pricing, live, np.maximum(rows.technical_age, 0), retires)


def _uncovered(
    policies: Policies, assignment: Assignment, live: Bools, age: Ints, reaches: Ints
) -> RowFault:
    """Return the rows whose table ends before the age `reaches`, or has a gap from `age` to 120."""
    born, which = birth_years(policies), assignment.of(policies)
    last_gap = np.full((len(assignment.tables), len(born)), -1)
    for position, table in enumerate(assignment.tables):
        if not table.law:
            gaps = np.isnan(yearly_q(table, born))
            last_gap[position] = np.where(gaps, np.arange(LAW_END_AGE + 1), -1).max(axis=1)
    gap = last_gap[which, policies["DOB1_YEAR"] - born[0]]
    oldest = np.array([min(table.last_age, LAW_END_AGE) for table in assignment.tables])[which]
    too_old = (reaches // 12 > oldest) & (oldest < LAW_END_AGE)

    def cause(i: int) -> str:
        lacking = reaches[i] // 12 if too_old[i] else gap[i]
        return (
            f"the insured, aged {age[i] // 12}, needs a rate at age {lacking}, and there is none "
            f"in {assignment.tables[which[i]]}"
        )

    return RowFault(live & (too_old | (gap >= age // 12)), "DOB1_YEAR", cause)
