"""Pension annuities as a product of the close."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...basis.mortality import Mortality
from ...basis.shift import BASE, BasisShift, Option
from ...core.arrays import Bools, Floats, Ints
from ...core.controls import ROUNDING, Control, Finding
from ...core.faults import SettingError
from ...core.schema import Column
from ..ageing import Ages, regrouped
from ..by_class import Classes
from ..capabilities import TakesSuppliedFdb
from ..decrements import AtRisk, Cause, Decrement, HasDecrements
from ..policies import Policies
from ..protocol import Economy, LineOfBusiness, Outcome, PolicyValues, Product, Projection, RowFault
from ..sources import Sources
from . import ageing, checks
from .bases import Bases, birth_years
from .columns import COLUMNS, STATES, columns_for
from .contracts import OLDEST, POPU, PU, Contracts, contracts, segments
from .decrements import at_risk, decrements
from .kernel import layout
from .projection import RESERVE, AnnuityProjection
from .settings import ACCOUNTING_CODES, AnnuitySettings

# Source systems pay on real dates, which moves a reserve by less than this from the continuous one.
_RESERVE_TOLERANCE = 0.05


class Annuity(Product[AnnuitySettings], TakesSuppliedFdb, Ages, HasDecrements):
    title = "Pension annuities"
    manual_page = "annuity"
    settings_type = AnnuitySettings
    id_column = "POLICY_ID"
    columns = COLUMNS
    year_columns = ("DOB1_YEAR", "ISSUE_YEAR")
    method_note = (
        "Every policy is projected month by month, up to age 120, through the seven states of "
        "Lundahl (2017, appendix A), with the policyholder's options. Paid-up benefits and "
        "transfer values are recalculated on the tariff. Expenses and tax are loadings by "
        "accounting product. Only guaranteed benefits are projected."
    )

    def __init__(self, settings: AnnuitySettings, sources: Sources) -> None:
        super().__init__(settings, sources)
        self.today = sources.valuation_date
        self.bases = Bases(settings, sources)
        self.classes = Classes(settings, sources, columns_for(settings))
        with_profit = isinstance(settings.discretionary_benefits, float)
        self.line_of_business = (
            LineOfBusiness.WITH_PROFIT if with_profit else LineOfBusiness.OTHER_LIFE
        )

    def policy_columns(self) -> Sequence[Column]:
        return self.classes.columns

    @property
    def options(self) -> Sequence[Option]:
        products = self.settings.accounting.values()
        return [o for o in Option if any(self.settings.has_take_up(each, o) for each in products)]

    @property
    def exposed_to_revision(self) -> bool:
        return True

    def mortality_bases(self) -> Mapping[str, Mortality]:
        return self.bases.by_purpose

    def _contracts(self, policies: Policies) -> Contracts:
        return contracts(policies, self.settings, self.today)

    def at_risk(self, policies: Policies) -> AtRisk:
        return at_risk(self._contracts(policies))

    def decrements(self, policies: Policies, year: Ints) -> Mapping[Cause, Decrement]:
        return decrements(policies, self._contracts(policies), self.bases, self.classes, year)

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        rows = self._contracts(policies)
        yield from checks.dates(policies, rows, self.today)
        yield from checks.benefits(policies, rows)
        yield from checks.premiums(policies, rows)
        yield from checks.products(policies, rows, self.settings)
        yield from checks.coverage(policies, rows, self.bases)
        yield from self.classes.gaps(policies)

    def with_options_or_guarantees(self, policies: Policies, values: PolicyValues) -> Bools:
        """Return the rows that can still use a right for which their product has a take-up rate."""
        rows = self._contracts(policies)
        found = (rows.moved_retirement != rows.retirement) | (rows.changed_term != rows.term)
        for code, product in self.settings.accounting.items():
            own = rows.segment == ACCOUNTING_CODES.index(code)
            for option in (Option.TRANSFER, Option.SURRENDER, Option.PAID_UP):
                if self.settings.has_take_up(product, option):
                    found |= own & ~np.isnan(values.exit_values[option])
        return np.asarray(found)

    def check_settings(self, policies: Policies) -> None:
        self.settings.check_take_up(self.options)
        self.classes.among(policies)
        years = self.horizon_months(policies) / 12
        for code, curve in self.bases.prudent_curves.items():
            if not curve.reaches(years):
                cause = (
                    f"ends at {curve.last_maturity:g} years, but the policies run for {years:.2f}"
                )
                raise SettingError(f"accounting.{code}.prudent.curve", cause)

    def order(self, policies: Policies) -> Ints:
        """Return an order by cohort, and within it by what decides the kernel's branches."""
        rows = self._contracts(policies)
        branches = (rows.retirement, rows.beneficiary_term > 0, rows.last_premium)
        return np.lexsort((*branches, self.bases.realistic.of(policies), rows.age, rows.segment))

    def lives(self, policies: Policies) -> Floats:
        return np.asarray(policies["count"] * (policies["STATUS"] <= POPU))

    def strata(self, policies: Policies) -> tuple[Sequence[str], Ints]:
        return ACCOUNTING_CODES, segments(policies)

    def horizon_months(self, policies: Policies) -> int:
        return max(1, *(int(self._contracts(c).last_months().max()) for c in policies.chunks()))

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> Projection:
        return self.classes.projection(
            policies, lambda settings: self._projection(settings, policies, economy, stresses)
        )

    def _projection(
        self,
        settings: AnnuitySettings,
        policies: Policies,
        economy: Economy,
        stresses: Sequence[BasisShift],
    ) -> AnnuityProjection:
        horizon = self.horizon_months(policies)
        born = birth_years(policies)
        return AnnuityProjection(
            settings, self.bases, self.today, born, horizon, economy.curve, stresses
        )

    def supplied_discretionary(self, policies: Policies) -> Floats | None:
        supplied = self.settings.discretionary_benefits
        if not isinstance(supplied, float):
            return None
        keys = (self._bonus_capital(policies), self.lives(policies), np.ones(len(policies)))
        key = next(key for key in keys if key.any())
        return np.asarray(supplied * key / key.sum())

    def with_supplied_discretionary(self, amount: float) -> "Annuity":
        update = {"discretionary_benefits": amount}
        return self.with_settings(self.settings.model_copy(update=update))

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        classes, by_class = self.classes.among(policies)
        of, parts = classes.of(policies.columns), list[Policies]()
        for number, settings in enumerate(by_class):
            rows = policies.take(of == number)
            parts += ageing.aged(self._projection(settings, rows, economy, [BASE]), rows, months)
        return regrouped(parts, ageing.STATE_COLUMNS, ["BEN_1ST"])

    def _bonus_capital(self, policies: Policies) -> Floats:
        return np.asarray(
            np.maximum(policies["RES_2ND"] - policies["RES_1ST"], 0) * self.lives(policies)
        )

    def controls(
        self, policies: Policies, values: PolicyValues, outcome: Outcome
    ) -> Iterator[Control]:
        counted = np.sum([outcome.states[name] for name in STATES], axis=0)
        total = float(policies["count"].sum())
        yield Control.at_most(
            "state probabilities add up to 1",
            float(np.abs(counted - total).max()) / (total or 1),
            ROUNDING,
            "Largest gap, in any month, between 1 and the mean sum of the seven states.",
        )
        declared = self.settings.discretionary_benefits is not None
        yield Control.at_most(
            "bonus capital is accounted for",
            0.0 if declared else float(self._bonus_capital(policies).sum()),
            0.0,
            "Bonus capital (RES_2ND above RES_1ST) for which discretionary_benefits gives neither "
            'an amount nor "none". The model values guarantees only.',
        )

    def findings(self, policies: Policies, values: PolicyValues) -> Iterator[Finding]:
        rows = self._contracts(policies)
        if ended := int((rows.last_months() < 1).sum()):
            text = (
                f"Rows that have ended, or had their last payment: {ended:,}. They are valued at 0."
            )
            yield Finding(subject="ended policies", text=text)
        reserves = values.figures[RESERVE]
        can_leave = (rows.status <= PU) & (rows.may_transfer | rows.may_surrender)
        for column, among in (("RES_1ST", rows.status <= POPU), ("SV1ST", can_leave)):
            # A transfer value may or may not be stated net of the fee.
            fee = max(self.settings.transfer_fee, self.settings.surrender_fee) * (column == "SV1ST")
            ours, theirs = reserves[among], (policies[column] * policies["count"])[among]
            gap, size = np.abs(ours - theirs).sum(), max(ours.sum(), np.abs(theirs).sum())
            if gap > (_RESERVE_TOLERANCE + fee) * size:
                yield Finding(
                    subject=f"reserves differ from {column}",
                    text=f"Policy by policy, the recalculated technical reserves differ from "
                    f"{column} by {gap / size:.1%} in all. Transfer values and paid-up benefits "
                    "rest on the recalculated ones, so check the technical bases.",
                )

    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        _, (settings,) = self.classes.among(policy)
        projection, rows = (
            self._projection(settings, policy, economy, [BASE]),
            self._contracts(policy),
        )
        tables, segment = projection.in_full[0], rows.segment[0]
        places = projection.realistic.places(policy, projection.tariffs)
        t = np.arange(1, projection.horizon + 1)
        age = rows.age[0] + t - 1
        steps = np.minimum(age, OLDEST) // places.months_per_rate[0]
        saving = t <= max(rows.retirement[0], rows.moved_retirement[0])
        leaves = saving | self.settings.leave_in_payout
        rates, by_year = tables.take_up[segment, :, 0], tables.surrenders[segment, :, 0]
        surrender = by_year[np.minimum((rows.duration[0] + t - 1) // 12, len(by_year) - 1)]
        return {
            "age": age / 12,
            "monthly_death_rate": tables.death_rates[places.death_rates[0] + 2 * steps, 0],
            "monthly_transfer_rate": rates[layout.TRANSFERS] * (leaves & rows.may_transfer),
            "monthly_surrender_rate": surrender * (leaves & rows.may_surrender),
            "monthly_paid_up_rate": rates[layout.STOPS]
            * ((t <= rows.last_premium) & rows.may_stop_paying),
            "discount_factor": economy.curve.discount(t / 12),
        }
