"""Expenses and tax as loadings on claims, premiums and the provision (Lundahl 2017, A.1)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...basis.shift import BasisShift
from ...core.arrays import Floats
from .settings import AccountingProduct


@dataclass(frozen=True, eq=False)
class Loadings:
    """By month t from 0: the monthly loadings a and b, and the factors v and v·i."""

    expense: Floats
    tax: float
    on_claims: Floats
    on_premiums: Floats

    @classmethod
    def of(cls, product: AccountingProduct, stress: BasisShift, months: int) -> Self:
        costs = stress.costs(0.0, np.arange(months) / 12)
        v = 1 + costs * (product.claim_factor - 1)
        i = 1 - costs * (1 - product.premium_factor)
        return cls(costs * product.expense_loading / 12, product.tax_loading / 12, v, v * i)

    def _growth_before(self) -> Floats:
        """What the loadings on the provision of months 1 to t − 1 add to a flow of month t."""
        both = self.expense + self.tax
        return np.append([1.0, 1.0], np.cumprod((1 + both + both**2 / 2)[1:-1]))

    def _tax_on_provision(self) -> Floats:
        return self.tax * (1 + self.expense + self.tax / 2)

    def provision_weights(self, discount: Floats) -> Floats:
        """tp(0) = Σ weight(t)·(v·c(t) − v·i·p(t)): the backward recursion, solved."""
        return (1 + self.expense + self.tax) * discount * self._growth_before()

    def tax_weights(self, discount: Floats) -> Floats:
        """The same for the present value of the tax alone."""
        taxed = np.cumsum(self._tax_on_provision()[1:-1] / self._growth_before()[2:])
        on_provision: Floats = self.provision_weights(discount) * np.append([0, 0], taxed)
        return self.tax * discount + on_provision

    def expenses_and_tax(
        self, claims: Floats, premiums: Floats, discount: Floats
    ) -> tuple[Floats, Floats]:
        """e(t) and x(t) by the backward recursion itself, which checks the weights above."""
        a, loaded = self.expense, self.on_claims * claims - self.on_premiums * premiums
        expenses, tax = loaded * (1 + a) - claims + premiums, loaded * self.tax
        expense_rate, tax_rate = a + a**2 / 2, self._tax_on_provision()
        provision = 0.0
        for t in range(len(claims) - 1, 0, -1):
            expenses[t] += provision * expense_rate[t]
            tax[t] += provision * tax_rate[t]
            provision += claims[t] - premiums[t] + expenses[t] + tax[t]
            provision *= discount[t] / discount[t - 1]
        return expenses, tax
