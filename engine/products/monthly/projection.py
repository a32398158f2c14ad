"""Gives a user's month its rates under each stress, and gathers what it pays."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...basis.rates import monthly
from ...basis.shift import BasisShift, Option
from ...core.arrays import Floats
from ...core.faults import Fault, InputError
from .. import protocol
from ..ageing import older
from ..one_life import OneLifeProjection
from ..policies import Policies
from ..protocol import CashFlow, Contribution, Economy, Outcome, PolicyValues
from ..rate_tables import RateTables
from . import formulas, kernel

if TYPE_CHECKING:
    from .product import MonthlyProduct

LINES = (
    *(protocol.PREMIUMS, protocol.EXPENSES, protocol.COMMISSIONS),
    *protocol.claim_lines("annuity", "death", "surrender", "maturity"),
)

_CLAIM_DELAY_MONTHS = {"start": 0.0, "middle": 0.5, "end": 1.0}


class MonthlyProjection(OneLifeProjection[Any]):
    """The coefficients are the monthly totals, so meeting the economy is mere discounting."""

    def __init__(
        self,
        product: "MonthlyProduct[Any]",
        policies: Policies,
        economy: Economy,
        stresses: Sequence[BasisShift],
    ) -> None:
        self.product = product
        super().__init__(product.settings, product.basis, policies, economy, stresses)

    def prepare(self, policies: Policies, economy: Economy) -> None:
        product, stresses = self.product, self.stresses
        self.months = product.horizon_months(policies)
        self.rates = RateTables(product.basis, policies)
        # The month at a contract boundary is run too, for its surrender value.
        months, delay = (
            np.arange(self.months + 1),
            _CLAIM_DELAY_MONTHS[product.settings.claims_paid],
        )
        times = np.minimum(np.add.outer(months, [0, 0, 0, 0, delay, 1, 1]), self.months) / 12
        self.discount = economy.curve.discount(times)
        self.tables = [self._tables(stress, months / 12) for stress in stresses]

    def _tables(self, stress: BasisShift, times: Floats) -> kernel.Tables:
        rates, settings = self.rates, self.product.settings
        prices = settings.price_index
        basis = np.recarray((*rates.q.shape, 2), self.product.records.basis)
        given = {name: rates.assumed(name) for name in self.product.own_assumptions}
        given |= {
            "lapse_rate": monthly(stress.take_up(Option.SURRENDER, rates.assumed("lapse"))),
            "commission": rates.assumed("commission"),
            "maintenance": stress.expense_factor * rates.assumed("expenses.maintenance") / prices,
            "acquisition": stress.expense_factor * rates.assumed("expenses.acquisition"),
        }
        for name, values in given.items():
            basis[name] = values[..., None]
        for name, number in self.product.own_numbers.items():
            basis[name] = number
        basis["death_rate"] = monthly(stress.mortality_now_and_later(rates.q))
        basis["expense_factor"] = stress.expense_factor
        return kernel.Tables(
            basis,
            inflation=prices * (1 + settings.expenses.inflation + stress.extra_inflation) ** times,
            interest=self.discount[:, 0] / self.discount[:, -1] - 1,
            discount=self.discount,
            boundary=self.months,
        )

    def _project(
        self,
        chunk: Policies,
        tables: kernel.Tables,
        *,
        totals: bool = False,
        trace: bool = False,
        ends: bool = False,
    ) -> kernel.Output:
        out = self._room(len(chunk), totals, trace)
        out = out._replace(trace=self._given(chunk)[2], by_policy=True) if ends else out
        try:
            kernel.compiled_project(self.product.compiled_month(), *self._given(chunk), tables, out)
        except Exception as error:  # whatever the user's month raises
            raise self._failure(chunk, int(out.reached[0]), tables, repr(error)) from None
        # A surrender value of NaN says that there is no such right.
        undefined = ~np.isfinite(out.present_values.sum(axis=1) + out.today[:, 0])
        if undefined.any():
            raise self._failure(chunk, int(undefined.argmax()), tables, "its value is not a number")
        return out

    def _room(self, size: int, totals: bool, trace: bool) -> kernel.Output:
        return kernel.Output(
            present_values=np.zeros((size, len(LINES))),
            today=np.zeros((size, len(kernel.PER_LIFE))),
            totals=np.zeros((self.months if totals else 0, kernel.COVER + 1)),
            trace=np.zeros(self.months if trace else 0, self.product.records.now).view(np.recarray),
            by_policy=False,
            reached=np.zeros(2, dtype=np.int64),
        )

    def _given(self, chunk: Policies) -> tuple[Any, Any, Any]:
        """Return the policies as records, their profiles, and each one's `now` as it is today."""
        records = self.product.records
        policies = np.rec.fromarrays(
            [chunk[name] for name in records.policy.names or ()], records.policy
        )
        states = np.zeros(len(chunk), records.now).view(np.recarray)
        for name, start in {**self.product.carried, "lives": "count"}.items():
            states[name] = chunk[start] if isinstance(start, str) else start
            if (carried := chunk.columns.get(f"now.{name}")) is not None:
                states[name] = np.where(np.isnan(carried), states[name], carried)
        return policies, self.rates.profiles.of(chunk.columns), states

    def _failure(self, chunk: Policies, i: int, tables: kernel.Tables, cause: str) -> InputError:
        """Return the fault of one policy, after running it as plain Python to find the line."""
        policy, month = chunk.take(slice(i, i + 1)), type(self.product).month
        out = self._room(1, totals=False, trace=False)
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                kernel.project(month, *self._given(policy), tables, out)
        except Exception as error:
            if found := formulas.where_raised(error, month):
                cause = f"{found}, in month {out.reached[1]}"
        file = self.product.settings.policies
        return InputError(Fault(file, cause, int(policy.rows[0]), policy.ids[0].as_py()))

    def aged(self, policies: Policies, months: int) -> Policies:
        """Return the rows in force then. Each carried variable gets a column, `now.NAME`."""
        until = self.tables[0]._replace(boundary=min(months, self.months))
        ends = self._project(policies, until, ends=True).trace
        left = 12 * policies["term_years"] - policies["duration_months"]
        carried = {f"now.{name}": ends[name].copy() for name in self.product.carried}
        kept = np.minimum(left, self.months) > months
        return older(policies, months, kept, count=ends["lives"].copy(), **carried)

    def contribute(self, chunk: Policies) -> Contribution:
        first = self._project(chunk, self.tables[0], totals=True)
        others = [self._project(chunk, tables) for tables in self.tables[1:]]
        signs = [line.component.sign for line in LINES]
        values = PolicyValues(
            np.array([(each.present_values * signs).sum(axis=1) for each in (first, *others)]),
            dict(zip(LINES, first.present_values.T, strict=True)),
            {Option.SURRENDER: first.today[:, 1]},
            first.today[:, 0],
        )
        return Contribution(first.totals, values)

    def meet(self, coefficients: Floats) -> Outcome:
        totals, discount = coefficients.T, self.discount[:-1].T
        flows = [CashFlow(line, totals[i], totals[i] * discount[i]) for i, line in enumerate(LINES)]
        return Outcome(1, flows, totals[kernel.LIVES], totals[kernel.COVER])

    def workings(self, policy: Policies) -> Mapping[str, Floats]:
        """Return what the month was given and what it left, for the one policy of these tables."""
        trace = self._project(policy, self.tables[0], trace=True).trace
        basis = self.tables[0].basis[0, np.maximum(trace.policy_year - 1, 0), 0]
        running = trace.policy_year > 0
        shown = ("policy_year", "age", *kernel.PER_LIFE, *self.product.carried)
        return {
            **{name: np.nan_to_num(trace[name] * 1.0) for name in shown},
            "monthly_death_rate": basis.death_rate * running,
            "monthly_lapse_rate": basis.lapse_rate * running,
            "discount_factor": self.discount[:-1, 0],
        }
