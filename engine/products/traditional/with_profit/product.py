"""Traditional contracts in a with-profit fund, as a product of the close."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....basis.shift import BASE, BasisShift, Option
from ....core.arrays import Bools, Floats, Ints
from ....core.controls import Finding
from ....core.faults import SettingError
from ....core.kernels.threads import spread
from ....core.schema import Column
from ...fund_members import PAID, PAID_EARLY, STOCK, FundMember, Obligations, added_up, check_groups
from ...policies import Policies
from ...protocol import Economy, LineOfBusiness, PolicyValues, RowFault
from ...sources import Sources
from .. import ageing
from ..columns import COLUMNS
from ..kernel import months
from ..product import Traditional
from ..projection import TraditionalProjection
from ..settings import TraditionalSettings
from ..timeline import Timeline
from .layers import Layer, Layers, by_technical_rate, crediting_group
from .projection import WithProfitProjection
from .settings import BONUS_SHARE, TraditionalWithProfitSettings

_SET_BY_THE_FUND = {
    "investment_expenses": "is set once for the whole fund, in its own section",
    "line_of_business": "is with-profit for every member of a fund",
}


class TraditionalWithProfit(Traditional, FundMember[TraditionalSettings]):
    title = "Traditional contracts in a fund"
    manual_page = "traditional-with-profit"
    settings_type = TraditionalWithProfitSettings
    settings: TraditionalWithProfitSettings
    columns = (*COLUMNS, BONUS_SHARE)
    ages_bonuses = True
    method_note = (
        "Every policy is projected month by month, and valued in every scenario at the bonus rates "
        "that its fund declares there. A bonus raises all later benefits. Future bonuses are the "
        "discretionary benefits; all other flows are guaranteed."
    )

    def __init__(self, settings: TraditionalWithProfitSettings, sources: Sources) -> None:
        super().__init__(settings, sources)
        self.line_of_business = LineOfBusiness.WITH_PROFIT
        for key, cause in _SET_BY_THE_FUND.items():
            if key in settings.model_fields_set:
                raise SettingError(key, cause)

    @property
    def fund(self) -> str:
        return self.settings.fund

    def policy_columns(self) -> Sequence[Column]:
        return (*super().policy_columns(), BONUS_SHARE)

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        yield from super().row_faults(policies)
        cause = "the policy starts after the fund's first declaration, in over 12 months"
        yield RowFault(policies["duration_months"] < -12, "duration_months", lambda _: cause)

    def check_settings(self, policies: Policies) -> None:
        super().check_settings(policies)
        check_groups(len(np.unique(policies["technical_rate"])), "technical rates")

    def findings(self, policies: Policies, values: PolicyValues) -> Iterator[Finding]:
        yield from super().findings(policies, values)
        if Option.SURRENDER in self.options and (
            rows := Timeline(policies, self.basis).may_surrender.sum()
        ):
            yield Finding(
                subject="lapses are static",
                text="The fund's dynamic lapses do not apply to traditional contracts. Rows whose "
                f"option to surrender therefore has no time value: {rows:,}.",
            )

    def with_options_or_guarantees(self, policies: Policies, values: PolicyValues) -> Bools:
        return np.ones(len(policies), dtype=bool)

    def order(self, policies: Policies) -> Ints:
        return np.argsort(policies["technical_rate"], kind="stable")

    def aged(self, policies: Policies, months: int, economy: Economy) -> Policies:
        """Return the rows then. The bonuses of the forward curve have joined `bonus_share`."""
        size = sum(policies[each] for each in ("sum_assured", "maturity_sum", "annual_annuity"))
        size = np.where(size > 0, size, policies["annual_premium"])
        layered = policies.with_columns(basic=size, old=size * policies[BONUS_SHARE.name])
        projection = TraditionalProjection(self.basis, policies, economy.curve, [BASE])
        rows = ageing.aged(projection, layered, months, ["basic"], ["old"])
        old = np.divide(
            rows["old"], rows["basic"], out=np.zeros(len(rows)), where=rows["basic"] > 0
        )
        declared = economy.certain().declarations[self.fund].rates[1 : months // 12 + 1]
        rates = np.maximum(declared - rows["technical_rate"], 0)
        if self.settings.bonus == "compound":
            share = (1 + old) * (1 + rates).prod(axis=0) - 1
        else:
            share = old + rates.sum(axis=0)
        columns = {name: rows[name] for name in policies.columns}
        return Policies(rows.ids, rows.rows, columns | {BONUS_SHARE.name: share})

    def years(self, policies: Policies) -> int:
        return -(-self.horizon_months(policies) // 12)

    def provisions(self, policies: Policies) -> Floats:
        layers = Layers(self.basis, policies, self.years(policies), [BASE])
        basic, old = (layers.project(each, policies).out for each in (Layer.BASIC, Layer.OLD))
        return np.asarray((basic.today + old.today)[months.RESERVE_TODAY])

    def obligations(
        self,
        policies: Policies,
        years: int,
        stress: BasisShift,
        leaving: float,
        threads: int | None,
    ) -> Obligations:
        none = np.zeros(len(policies), dtype=bool)
        return self.obligations_after_discontinuance(
            policies, years, stress, leaving, none, threads
        )

    def obligations_after_discontinuance(
        self,
        policies: Policies,
        years: int,
        stress: BasisShift,
        share: float,
        to_paid_up: Bools,
        threads: int | None,
    ) -> Obligations:
        layers = Layers(self.basis, policies, years, [stress])
        staying, paid_up = layers.on_one_basis(), layers.on_one_basis(paid_up_today=True)

        def of_rate(rate: float, rows: Policies) -> Obligations:
            group = crediting_group(rate, compound=self.settings.bonus == "compound")
            projected = [staying.project(layer, rows) for layer in Layer]
            totals, stops = [(1 - share) * each.totals for each in projected], rows["to_paid_up"]
            if share and stops.any():
                for total, layer in zip(totals, Layer, strict=True):
                    total += share * paid_up.project(layer, rows.take(stops)).totals
            matrix = layers.obligations(totals[0], totals[1], totals[2], group.compounding)

            today = projected[0].out.today + projected[1].out.today
            on_leaving = today[months.SURRENDER_TODAY] + today[months.EXIT_COST_TODAY]
            at_once = np.where(stops, 0.0, on_leaving) - today[months.CLAWBACK_TODAY]
            matrix[0, 0, STOCK] = today[months.RESERVE_TODAY].sum()
            matrix[0, 1, [PAID, PAID_EARLY]] += share * at_once.sum()
            return {group: matrix}

        def of_chunk(chunk: Policies) -> Obligations:
            return added_up(of_rate(*each) for each in by_technical_rate(chunk))

        chunks = policies.with_columns(to_paid_up=to_paid_up).chunks()
        return added_up(spread(of_chunk, chunks, len(chunks), threads))

    def projection(  # type: ignore[override]  # it is made of several traditional projections
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> WithProfitProjection:
        return WithProfitProjection(self.settings, self.basis, policies, economy, stresses)
