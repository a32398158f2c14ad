"""Expenses and tax as loadings on claims, premiums and the provision (Lundahl 2017, A.1)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...basis.shift import BasisShift
from ...core.arrays import Floats
from .settings import AccountingCode, AnnuitySettings


@dataclass(frozen=True, eq=False)
class Loadings:
    """By month t from 0: the monthly loadings a and b, the factors v and v·i, and a life's cost."""

    expense: Floats
    tax: float
    on_claims: Floats
    on_premiums: Floats
    per_life: Floats

    @classmethod
    def of(
        cls, settings: AnnuitySettings, code: AccountingCode, stress: BasisShift, months: int
    ) -> Self:
        product, years = settings.accounting[code], np.arange(months) / 12
        costs = stress.costs(0.0, years)
        v = 1 + costs * (product.claim_factor - 1)
        i = 1 - costs * (1 - product.premium_factor)
        a = costs * product.expense_loading + stress.expense_factor * settings.investment_expenses
        per_life = np.zeros(months)
        if given := settings.expenses:
            per_life[1:] = given.maintenance / 12 * stress.costs(given.inflation, years[1:])
        return cls(a / 12, product.tax_loading / 12, v, v * i, per_life)

    def _growth_before(self) -> Floats:
        """Return the factor by which the loadings of months 1 to t − 1 raise a flow of month t."""
        both = self.expense + self.tax
        return np.append([1.0, 1.0], np.cumprod((1 + both + both**2 / 2)[1:-1]))

    def _tax_on_provision(self) -> Floats:
        return self.tax * (1 + self.expense + self.tax / 2)

    def provision_weights(self, discount: Floats) -> Floats:
        """Return the weights for which tp(0) = Σ weight(t)·(v·c(t) − v·i·p(t))."""
        return (1 + self.expense + self.tax) * discount * self._growth_before()

    def tax_weights(self, discount: Floats) -> Floats:
        """Return the same weights for the present value of the tax alone."""
        taxed = np.cumsum(self._tax_on_provision()[1:-1] / self._growth_before()[2:])
        on_provision: Floats = self.provision_weights(discount) * np.append([0, 0], taxed)
        return self.tax * discount + on_provision

    def expenses_and_tax(
        self, claims: Floats, premiums: Floats, lives: Floats, discount: Floats
    ) -> tuple[Floats, Floats]:
        """Return e(t) and x(t) by the backward recursion itself, which checks the weights."""
        a, loaded = self.expense, self.on_claims * claims - self.on_premiums * premiums
        loaded += self.per_life * lives
        expenses, tax = loaded * (1 + a) - claims + premiums, loaded * self.tax
        expense_rate, tax_rate = a + a**2 / 2, self._tax_on_provision()
        provision = 0.0
        for t in range(len(claims) - 1, 0, -1):
            expenses[t] += provision * expense_rate[t]
            tax[t] += provision * tax_rate[t]
            provision += claims[t] - premiums[t] + expenses[t] + tax[t]
            provision *= discount[t] / discount[t - 1]
        return expenses, tax
