"""What the rows of table A.6 mean, in whole months from the valuation date."""

import calendar
from datetime import date
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ..policies import Policies
from .settings import ACCOUNTING_CODES, AnnuitySettings

PP, PU, POPP, POPU, TR, MA, DE = range(7)
OLDEST = 1440
LIFE_LONG = 10 * OLDEST  # longer than any term that a file can state


class Contracts(NamedTuple):
    """One array per field. An option that a policy cannot use leaves its terms unchanged."""

    segment: Ints  # position in ACCOUNTING_CODES
    status: Ints
    age: Ints  # x
    technical_age: Ints
    duration: Ints  # whole months since issue
    retirement: Ints  # k
    term: Ints  # s
    beneficiary_term: Ints  # f
    interval: Ints  # h, or 0 for a single payout
    delay: Ints  # of the first payment
    yearly_benefit: Floats
    annual_premium: Floats
    last_premium: Ints  # n, or 0 for a policy that pays none
    may_transfer: Bools
    may_surrender: Bools
    may_stop_paying: Bools
    moved_retirement: Ints  # k′
    changed_term: Ints  # s′
    revisable: Bools
    lives: Floats

    def last_months(self) -> Ints:
        """Return the month of each policy's last cash flow, which is below 1 if it has ended."""
        latest = np.maximum(self.retirement, self.moved_retirement)
        end = latest + np.maximum(self.term, self.changed_term)
        return np.where(self.status <= POPU, np.minimum(end, OLDEST + 1 - self.age), 0)


def months(years: Floats) -> Ints:
    return np.rint(12 * years).astype(np.int64)


def age_in_months(policies: Policies, year: Ints | int, month: Ints | int, day: Ints | int) -> Ints:
    whole = 12 * (year - policies["DOB1_YEAR"]) + month - policies["DOB1_MTH"]
    return np.asarray(whole - (day < policies["DOB1_DAY"]))


def segments(policies: Policies) -> Ints:
    """Return each policy's accounting product by table A.3, as a place in ACCOUNTING_CODES."""
    individual = 2 * (1 - policies["TJP_CODE"]) + policies["TAX_CLASS"]
    return np.where(policies["PROD_GROUP"] == 1, ACCOUNTING_CODES.index("B15"), individual)


def contracts(policies: Policies, settings: AnnuitySettings, today: date) -> Contracts:
    month_end = today.day == calendar.monthrange(today.year, today.month)[1]
    day = 31 if month_end else today.day
    age = age_in_months(policies, today.year, today.month, day)
    since_issue = 12 * (today.year - policies["ISSUE_YEAR"]) + today.month - policies["ISSUE_MTH"]
    segment, status, frequency = segments(policies), policies["STATUS"], policies["BEN_FREQ"]
    retirement_age = months(policies["RET_AGE_AC"])
    retirement = retirement_age - age
    life_long = policies["TARIFF"] % 2 == 0
    term = np.where(life_long, LIFE_LONG, months(policies["BEN_TRM_AC"]))
    interval = np.append(0, 12 // np.arange(1, 13))[frequency]
    last_premium = np.maximum(months(policies["PRE_AGE_AC"]) - age, 0)
    last_premium *= (status == PP) & (policies["PRMANN"] > 0)

    shift, change, shortened = _option_terms(settings)[:, segment]
    may_choose = (status <= PU) & (frequency > 0)
    moves = may_choose & (policies["START_FL"] == 1) & (retirement + shift >= 1)
    changes = may_choose & (policies["TERM_FL"] == 1)
    fixed_term = np.where(change == 0, term, np.maximum(term + change, 12))
    return Contracts(
        segment=segment,
        status=status,
        age=age,
        technical_age=age + months(policies["RET_AGE_TE"]) - retirement_age,
        duration=np.maximum(since_issue - (day < policies["ISSUE_DAY"]), 0),
        retirement=retirement,
        term=term,
        beneficiary_term=months(policies["FAM_TRM_AC"]),
        interval=interval,
        delay=interval * policies["BEN_TIME"],
        yearly_benefit=policies["BEN_1ST"] * np.maximum(frequency, 1),
        annual_premium=policies["PRMANN"],
        last_premium=last_premium,
        may_transfer=policies["SURR_FL"] == 1,
        may_surrender=policies["SURRENDER_FL"] == 1,
        may_stop_paying=(policies["PAIDUP_FL"] == 1) & settings.paid_up_right,
        moved_retirement=retirement + shift * moves,
        changed_term=np.where(changes, np.where(life_long, shortened, fixed_term), term),
        revisable=policies["REVISION_FL"] == 1,
        lives=policies["count"],
    )


def _option_terms(settings: AnnuitySettings) -> Ints:
    """Return by segment, in months: retirement's shift, a term's change, a life annuity's term."""
    terms = np.repeat([[0], [0], [LIFE_LONG]], len(ACCOUNTING_CODES), axis=1)
    for code, product in settings.accounting.items():
        segment, start, term = (
            ACCOUNTING_CODES.index(code),
            product.payout_start,
            product.payout_term,
        )
        if start and start.take_up:
            terms[0, segment] = 12 * start.years
        if term and term.take_up:
            terms[1, segment] = 12 * term.change_years
        if term and term.life_long_take_up:
            terms[2, segment] = 12 * term.life_long_years
    return terms
