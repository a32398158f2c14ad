"""When each part of a contract starts and ends, in months from the policy's start."""

from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ..policies import Policies
from . import status
from .basis import Basis
from .columns import FOR_LIFE, SEX_2, DeathBenefit, Status, SurvivalBenefit

NEVER = 12 * FOR_LIFE + 12


class Timeline:
    """Each attribute has a value for each policy. An end is the first month that is left out."""

    def __init__(self, policies: Policies, basis: Basis) -> None:
        self.policies, self.basis, self.settings = policies, basis, basis.settings
        self.duration: Ints = policies["duration_months"]

    @cached_property
    def term(self) -> Ints:
        return np.asarray(12 * self.policies["term_years"])

    @cached_property
    def has_second_life(self) -> Bools:
        return np.asarray(self.policies["sex_2"] != SEX_2.blank)

    @cached_property
    def alive(self) -> tuple[Bools, Bools]:
        """Whether the first life, and the second, counts for the status and is alive today."""
        counts = self.has_second_life & (self.policies["status"] != Status.SINGLE)
        return self.policies["alive"] == 1, counts & (self.policies["alive_2"] == 1)

    @cached_property
    def case(self) -> Ints:
        return status.case_of(self.policies["status"], *(each.astype(int) for each in self.alive))

    def today(self, weight: int) -> Bools:
        """Return where HOLDS, OPEN or another weight of the status applies to today's lives."""
        return np.asarray((status.WEIGHTS[:, weight, 0] > 0)[self.case])

    @cached_property
    def maturity_sum(self) -> Floats:
        kind, policies = self.policies["survival_benefit"], self.policies
        given = np.where(kind == SurvivalBenefit.AS_GIVEN, policies["maturity_sum"], 0.0)
        return np.where(kind == SurvivalBenefit.SUM_ASSURED, policies["sum_assured"], given)

    @cached_property
    def has_annuity(self) -> Bools:
        as_given = self.policies["survival_benefit"] == SurvivalBenefit.AS_GIVEN
        return np.asarray(as_given & (self.policies["annual_annuity"] > 0))

    @cached_property
    def annuity_start(self) -> Ints:
        return np.where(self.has_annuity, 12 * self.policies["deferred_years"], NEVER)

    @cached_property
    def guarantee_end(self) -> Ints:
        months = self.policies["guarantee_months"]
        end = np.minimum(self.annuity_start + months, self.term)
        return np.where(self.has_annuity & (months > 0), end, 0)

    @cached_property
    def saving_end(self) -> Ints:
        """The start of a deferred annuity, or else the end of the term."""
        start = self.annuity_start
        return np.where(start > 0, np.minimum(start, self.term), self.term)

    @cached_property
    def cover_end(self) -> Ints:
        kind = self.policies["death_benefit"]
        amount = np.where(
            kind == DeathBenefit.PREMIUMS,
            self.policies["annual_premium"],
            self.policies["sum_assured"],
        )
        return np.where((kind != DeathBenefit.NONE) & (amount > 0), self.saving_end, 0)

    @cached_property
    def pays_income(self) -> Bools:
        is_income = self.policies["death_benefit"] == DeathBenefit.INCOME
        return np.asarray(is_income & (self.cover_end > 0))

    @cached_property
    def premium_step(self) -> Ints:
        return np.asarray(12 // self.policies["premiums_per_year"])

    @cached_property
    def premium_end(self) -> Ints:
        years = self.policies["premium_years"]
        end = np.where(years == FOR_LIFE, self.saving_end, np.minimum(12 * years, self.term))
        return np.where(self.policies["annual_premium"] > 0, end, 0)

    @cached_property
    def last_premium(self) -> Ints:
        return self.premium_end - self.premium_step

    @cached_property
    def boundary(self) -> Ints:
        """The month of the first premium beyond the contract boundary. The very first is within."""
        months, step = self.settings.boundary_months, self.premium_step
        if np.isinf(months):
            return np.full(len(step), NEVER)
        beyond = np.maximum(np.ceil((self.duration + min(months, NEVER)) / step), 1) * step
        return np.where(beyond <= self.last_premium, beyond, NEVER).astype(np.int64)

    @cached_property
    def option_end(self) -> Ints:
        """A policy can be discontinued while its status holds, until its own annuity starts."""
        own_annuity = self.today(status.ANNUITANT)
        end = np.where(own_annuity, np.minimum(self.annuity_start, self.term), self.term)
        return np.where(self.today(status.HOLDS), np.minimum(end, self.end), 0)

    @cached_property
    def may_surrender(self) -> Bools:
        right = (self.policies["may_surrender"] == 1) & self.settings.has_surrender_values
        return np.asarray(right & (self.first_month < self.option_end))

    @cached_property
    def lapse_end(self) -> Ints:
        """Without a surrender value, nobody leaves once the premiums have ended."""
        paying = np.minimum(self.option_end, self.premium_end)
        return np.where(self.may_surrender, self.option_end, paying)

    @cached_property
    def paid_up_end(self) -> Ints:
        """A policy can become paid-up at any time before this one, at which a premium is left."""
        right = (self.policies["may_stop_premiums"] == 1) & self.settings.has_paid_up_sums
        end = np.minimum(self.option_end, self.last_premium + 1)
        return np.where(right & (self.first_month < end), end, 0)

    @cached_property
    def first_month(self) -> Ints:
        return np.maximum(self.duration, 0)

    @cached_property
    def end(self) -> Ints:
        """The anniversary from which nothing can be paid."""
        years = np.zeros(len(self.duration), dtype=np.int64)
        for life, alive in zip(self.basis.lives(self.policies.columns), self.alive, strict=True):
            for mortality in self.basis.mortalities if alive.any() else ():
                years = np.maximum(years, alive * mortality.years_in_table(life))
        living = 12 * years * self.today(status.OPEN)
        certain = np.maximum(-(-self.guarantee_end // 12) * 12, self.pays_income * self.cover_end)
        return np.minimum(np.maximum(living, certain), self.term)

    @cached_property
    def running(self) -> Bools:
        return self.first_month < self.end

    @cached_property
    def in_force(self) -> Bools:
        """Whether the policy is on the books today, and so bears costs."""
        guaranteed = (self.annuity_start <= self.duration) & (self.duration < self.guarantee_end)
        started = self.running & (self.duration >= 0)
        return np.asarray(started & (self.today(status.OPEN) | guaranteed))

    @property
    def horizon_months(self) -> int:
        return max(int(((self.end - self.duration) * self.running).max()), 1)
