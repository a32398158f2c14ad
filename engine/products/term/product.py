"""Term assurance: its settings, columns and checks, and the tables that its kernel runs on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np

from lidstone.engine.arrays import Bools, Floats, Ints
from lidstone.engine.assumptions.mortality import Mortality, MortalitySpec, scale_mortality
from lidstone.engine.assumptions.rates import by_policy_year, monthly
from lidstone.engine.assumptions.stress import BASE, Option, Stress
from lidstone.engine.controls import Finding
from lidstone.engine.kernels.lanes import WIDTH, in_lanes, lane_table, side_by_side
from lidstone.engine.products import lives, protocol
from lidstone.engine.products.policies import Policies
from lidstone.engine.products.protocol import (
    CashFlow,
    Contribution,
    Economy,
    LineOfBusiness,
    Outcome,
    PolicyValues,
    Product,
    Projection,
    RowFault,
    Sources,
)
from lidstone.engine.products.term import kernel
from lidstone.engine.schema import (
    Amount,
    Column,
    Growth,
    Kind,
    Settings,
    ShareSchedule,
    Unit,
    amount_column,
    setting,
)

_CLAIM_DELAY_MONTHS = {"start": 0.0, "middle": 0.5, "end": 1.0}
_LINES = (protocol.PREMIUMS, protocol.CLAIMS, protocol.EXPENSES, protocol.COMMISSIONS)


class TermExpenses(Settings):
    acquisition: Amount = setting("Cost per life at the start", Unit.AMOUNT, default=0.0)
    maintenance: Amount = setting("Yearly cost per life, in today's prices", Unit.AMOUNT)
    inflation: Growth = setting("Yearly growth of the maintenance cost", Unit.RATE, default=0.0)


class TermSettings(lives.OneLifeSettings):
    mortality: MortalitySpec = setting("Mortality of the insured")
    lapse: ShareSchedule = setting("Yearly lapse rate, by policy year", Unit.RATE)
    expenses: TermExpenses = setting("Costs that end with the policy")
    claims_paid: Literal["start", "middle", "end"] = setting(
        "When in the month of death a claim is paid", default="middle"
    )


class Term(Product[TermSettings]):
    title = "Term assurance"
    line_of_business = LineOfBusiness.OTHER_LIFE
    has_options_or_guarantees = False
    settings_type = TermSettings
    columns = (
        lives.SEX,
        lives.AGE_AT_ENTRY,
        lives.TERM_YEARS,
        Column(
            "duration_months",
            Kind.WHOLE,
            "Months in force; negative for a contract that is bound and starts later",
            Unit.MONTHS,
            low=-120,
            high=12 * lives.LONGEST_TERM,
        ),
        lives.COUNT,
        amount_column("sum_assured", "Death benefit per life"),
        amount_column("annual_premium", "Premium per life and year, paid monthly"),
    )
    method_note = (
        "Every policy is projected month by month. Premium, commission and costs fall due at the "
        "start of the month. Deaths come first, and the survivors may lapse; lapse and expiry pay "
        "nothing."
    )

    def __init__(self, settings: TermSettings, sources: Sources) -> None:
        super().__init__(settings, sources)
        self.mortality = lives.period_tables(sources.mortality(settings.mortality))

    @property
    def options(self) -> Sequence[Option]:
        return (Option.SURRENDER,)

    def mortality_bases(self) -> Mapping[str, Mortality]:
        return {"best estimate": self.mortality}

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        policy_year = np.maximum(policies["duration_months"], 0) // 12
        return lives.uncovered(policies, self.mortality, policy_year, ~_expired(policies))

    def findings(self, policies: Policies, values: PolicyValues) -> Iterator[Finding]:
        if expired := int(_expired(policies).sum()):
            yield Finding(
                subject="expired policies",
                text=f"Rows that have reached the end of their term are valued at 0: {expired:,}.",
            )

    def lives(self, policies: Policies) -> Floats:
        return np.where(_in_force(policies), policies["count"], 0.0)

    def horizon_months(self, policies: Policies) -> int:
        return max(int(_months_to_run(policies).max()), 1)

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[Stress]
    ) -> "TermProjection":
        return TermProjection(self, policies, economy, stresses)

    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        tables = self.projection(policy, economy, [BASE]).tables[0]
        clock = policy["duration_months"][0] + np.arange(len(tables.discount))
        year = np.clip(clock // 12, 0, policy["term_years"][0] - 1)
        running = (clock >= 0) & ~_expired(policy)
        return {
            "policy_year": running * (year + 1.0),
            "age": policy["age_at_entry"][0] + clock // 12 * 1.0,
            "monthly_death_rate": running
            * tables.monthly_death_rate[policy["sex"][0], 0, year, 0, 0],
            "monthly_lapse_rate": running * (1 - tables.monthly_staying_rate[year, 0]),
            "discount_factor": tables.discount,
            "claim_discount_factor": tables.claim_discount,
        }


def _months_to_run(policies: Policies) -> Ints:
    return np.asarray(12 * policies["term_years"] - policies["duration_months"])


def _expired(policies: Policies) -> Bools:
    return _months_to_run(policies) <= 0


def _in_force(policies: Policies) -> Bools:
    return np.asarray((policies["duration_months"] >= 0) & ~_expired(policies))


class TermProjection(Projection):
    """The coefficients are the monthly totals, so meeting the economy is mere discounting."""

    def __init__(
        self, product: Term, policies: Policies, economy: Economy, stresses: Sequence[Stress]
    ) -> None:
        self.settings = settings = product.settings
        self.bases = len(stresses)
        self.first = stresses[0]
        self.months = months = np.arange(product.horizon_months(policies))
        years = int(policies["term_years"].max())
        entry_ages = lives.entry_ages(policies)
        # No checked policy reaches a rate that is missing.
        table = np.nan_to_num(lives.q_by_entry(product.mortality, entry_ages, years))
        q = scale_mortality(table, by_policy_year(settings.mortality_factor, years))
        lapse = by_policy_year(settings.lapse, years)
        discount = economy.curve.discount(months / 12)
        claim_delay = _CLAIM_DELAY_MONTHS[settings.claims_paid]

        def death(stress: Stress) -> Floats:
            yearly = [stress.mortality(q, first_year=True), stress.mortality(q)]
            return monthly(np.stack(yearly, axis=-1))

        def tables(group: Sequence[Stress]) -> kernel.Tables:
            return kernel.Tables(
                youngest_entry=entry_ages[0],
                monthly_death_rate=side_by_side([death(s) for s in group]),
                monthly_staying_rate=side_by_side(
                    [1 - monthly(s.take_up(Option.SURRENDER, lapse)) for s in group]
                ),
                commission=by_policy_year(settings.commission, years),
                discount=discount,
                claim_discount=economy.curve.discount((months + claim_delay) / 12),
                discounted_maintenance=side_by_side(
                    [discount * self._maintenance(s) for s in group]
                ),
                acquisition=side_by_side([np.array([self._acquisition(s)]) for s in group]),
            )

        self.tables = [tables(group) for group in in_lanes(stresses)]

    def _maintenance(self, stress: Stress) -> Floats:
        costs = self.settings.expenses
        growth = (1 + costs.inflation + stress.extra_inflation) ** (self.months / 12)
        return stress.expense_factor * costs.maintenance / 12 * growth

    def _acquisition(self, stress: Stress) -> float:
        return stress.expense_factor * self.settings.expenses.acquisition

    def contribute(self, chunk: Policies) -> Contribution:
        rows = kernel.Rows(*(chunk[column.name] for column in Term.columns))
        best_estimates = np.empty((self.bases, len(chunk)))
        # Only the first basis is reported in full, so its group of lanes runs last.
        for group, tables in reversed(list(enumerate(self.tables))):
            totals = lane_table(len(self.months))
            present_values = np.empty((len(_LINES), len(chunk)))
            bases = best_estimates[group * WIDTH : (group + 1) * WIDTH]
            kernel.project(rows, tables, totals, bases, present_values)
        values = PolicyValues(
            best_estimates,
            dict(zip(_LINES, present_values, strict=True)),
            exit_values={Option.SURRENDER: np.zeros(len(chunk))},
            death_benefit=chunk["count"] * chunk["sum_assured"] * _in_force(chunk),
        )
        return Contribution(totals, values)

    def meet(self, coefficients: Floats) -> Outcome:
        totals, tables = coefficients.T, self.tables[0]
        expenses = totals[kernel.LIVES] * self._maintenance(self.first)
        expenses += totals[kernel.STARTS] * self._acquisition(self.first)
        flows = (
            (protocol.PREMIUMS, totals[kernel.PREMIUMS], tables.discount),
            (protocol.CLAIMS, totals[kernel.CLAIMS], tables.claim_discount),
            (protocol.EXPENSES, expenses, tables.discount),
            (protocol.COMMISSIONS, totals[kernel.COMMISSIONS], tables.discount),
        )
        cash_flows = [CashFlow(line, amounts, amounts * df) for line, amounts, df in flows]
        return Outcome(1, cash_flows, totals[kernel.LIVES], totals[kernel.COVER])
