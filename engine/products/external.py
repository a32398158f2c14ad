"""Externally modelled business: its cash flows, or its base and stressed values."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from ..basis.health_risks import SLT_RISKS, Event
from ..basis.life_risks import LifeRisk
from ..basis.shift import BasisShift
from ..core.arrays import Floats
from ..core.faults import SettingError
from ..core.schema import LARGEST_AMOUNT, Amount, Column, Kind, Unit, amount_column, setting
from ..market.curves.curve import Curve
from . import protocol
from .health_settings import MayBeHealth
from .policies import Policies
from .protocol import (
    CashFlow,
    Contribution,
    Economy,
    LineOfBusiness,
    Outcome,
    PolicyValues,
    PortfolioSettings,
    Product,
    Projection,
    RowFault,
)
from .sources import Sources

_Market = Literal[
    "interest_up", "interest_down", "equity_type_1", "equity_type_2", "property", "spread"
]
_Medical = Literal["medical_up", "medical_down"]
if TYPE_CHECKING:
    _Life = str
    _Stress = str
else:
    _Life = Literal[tuple(risk.value for risk in LifeRisk)]
    _Stress = Literal[_Life, _Medical, _Market]  # a union would give three faults for one name
_FDB = amount_column("discretionary", "With with_fdb: the FDB among the claims or the value")
_LINES = (protocol.PREMIUMS, protocol.CLAIMS, protocol.EXPENSES)
_CASH_FLOWS = (
    Column("years", Kind.NUMBER, "For cash flows: the time to them", Unit.YEARS, high=150),
    *(amount_column(line.name, "For cash flows: the expected amount") for line in _LINES),
)
_VALUES = (
    amount_column("best_estimate", "For values: in the base", low=-LARGEST_AMOUNT),
    Column(
        "run_off_years", Kind.WHOLE, "For values: how long it runs", Unit.YEARS, low=1, high=150
    ),
)


class ExternalSettings(MayBeHealth, PortfolioSettings):
    supplies: Literal["cash_flows", "values"] = setting("What each row of the file holds")
    line_of_business: Literal["with_profit", "unit_linked", "other_life", "health"] = setting(
        "For the module, the templates and the MCR"
    )
    capital_at_risk: Amount = setting("Of the whole portfolio, for the MCR", Unit.AMOUNT)
    has_options_or_guarantees: bool = setting(
        "Whether its value reflects any, for template S.12.01", default=True
    )
    with_fdb: bool = setting(
        "Whether the file has its FDB as discretionary, and net_STRESS beside each stress",
        default=False,
    )
    unaffected: list[_Stress] = setting(
        "Stresses that do not move it. Every other one needs a column", default=[]
    )


def _check(settings: ExternalSettings) -> None:
    if settings.with_fdb and settings.line_of_business not in ("with_profit", "health"):
        raise SettingError("with_fdb", 'needs the line of business "with_profit" or "health"')
    if settings.with_fdb and settings.reinsurance:
        raise SettingError("reinsurance", "is not covered for business with its own FDB")
    if not all(each.is_uniform for each in settings.treaties):
        raise SettingError("reinsurance", "can only be quota shares, since no policies are known")
    if settings.catastrophe.building and not settings.catastrophe.persons:
        raise SettingError("catastrophe.persons", "is missing, and catastrophe.building needs it")


class External(Product[ExternalSettings]):
    title = "Externally modelled business"
    manual_page = "standard-formula"
    settings_type = ExternalSettings
    id_column = "item_id"
    columns = ()
    reference_columns = (*_CASH_FLOWS, *_VALUES, _FDB)
    method_note = (
        "Its figures, stresses included, are supplied, and Lidstone has not checked them. Supplied "
        "cash flows are discounted on the close's curve. A supplied value is shown as level yearly "
        "payments over its run-off."
    )

    def __init__(self, settings: ExternalSettings, sources: Sources) -> None:
        super().__init__(settings, sources)
        self.line_of_business = LineOfBusiness[settings.line_of_business.upper()]
        self.has_options_or_guarantees = settings.has_options_or_guarantees
        self.flows = settings.supplies == "cash_flows"
        if self.flows and (idle := {"interest_up", "interest_down"} & set(settings.unaffected)):
            raise SettingError("unaffected", f"cannot hold {min(idle)}: cash flows are discounted")
        _check(settings)
        stresses = get_args(_Life)
        if self.line_of_business is LineOfBusiness.HEALTH:
            stresses = (*(risk.value for risk in SLT_RISKS), *get_args(_Medical))
        stresses += () if self.flows else get_args(_Market)
        self.supplied_stresses = [name for name in stresses if name not in settings.unaffected]

    def policy_columns(self) -> Sequence[Column]:
        what = "net outgo" if self.flows else "best estimate"
        meaning = f"The {what} in that stress; or list the stress under unaffected"
        names, base = self.supplied_stresses, _CASH_FLOWS if self.flows else _VALUES
        meanings = dict.fromkeys(names, meaning)
        if self.settings.with_fdb:
            meanings |= {f"net_{name}": f"The {what} once the FDB respond" for name in names}
            base = (*base, _FDB)
        stressed = (
            Column(name, Kind.NUMBER, text, Unit.AMOUNT, -LARGEST_AMOUNT)
            for name, text in meanings.items()
        )
        return (*base, *stressed)

    def supplied_in(
        self, stress: str, policies: Policies, curve: Curve, *, net: bool = False
    ) -> Floats | None:
        """Return each row's best estimate in that stress, or None if it does not move them."""
        if stress not in self.supplied_stresses:
            return None
        discount = curve.discount(policies["years"]) if self.flows else 1
        return np.asarray(policies[f"net_{stress}" if net else stress] * discount)

    def fdb(self, policies: Policies, curve: Curve) -> Floats:
        """Return the present value of each row's future discretionary benefits."""
        discount = curve.discount(policies["years"]) if self.flows else 1
        return np.asarray(policies[_FDB.name] * discount)

    def row_faults(self, policies: Policies) -> Iterator[RowFault]:
        if self.settings.with_fdb and self.flows:
            cause = "is above the claims, of which it is a part"
            yield RowFault(policies[_FDB.name] > policies["claims"], _FDB.name, lambda _: cause)

    def event_benefits(
        self, policies: Policies, values: PolicyValues, economy: Economy
    ) -> Mapping[Event, Floats]:
        return {}

    def lives(self, policies: Policies) -> Floats:
        return np.zeros(len(policies))

    def horizon_months(self, policies: Policies) -> int:
        return max(int(np.ceil(12 * policies["years" if self.flows else "run_off_years"].max())), 1)

    def projection(
        self, policies: Policies, economy: Economy, stresses: Sequence[BasisShift]
    ) -> Projection:
        return _Supplied(self, policies, economy.curve)

    def workings(self, policy: Policies, economy: Economy) -> Mapping[str, Floats]:
        return {}


class _Supplied(Projection):
    """On the base alone. The coefficients are [amount | present value, line, year]."""

    def __init__(self, product: External, rows: Policies, curve: Curve) -> None:
        self.product, self.curve, self.rows = product, curve, len(rows)
        self.years = -(-product.horizon_months(rows) // 12)
        self.lines = (*_LINES, protocol.FUTURE_BONUSES) if product.settings.with_fdb else _LINES

    def contribute(self, chunk: Policies) -> Contribution:
        fdb = chunk.columns.get(_FDB.name, np.zeros(len(chunk)))
        if self.product.flows:
            amounts = np.array([chunk["premiums"], chunk["claims"] - fdb, chunk["expenses"], fdb])
            values = amounts * self.curve.discount(chunk["years"])
            year = np.clip(np.ceil(chunk["years"]).astype(int) - 1, 0, self.years - 1)
            totals = [
                [np.bincount(year, each, self.years) for each in part] for part in (amounts, values)
            ]
        else:
            given, discount = (
                chunk["best_estimate"] - fdb,
                self.curve.discount(np.arange(self.years) + 1),
            )
            values = np.array([np.maximum(-given, 0), np.maximum(given, 0), 0 * given, fdb])
            last = chunk["run_off_years"] - 1
            ending = [
                np.bincount(last, each / discount.cumsum()[last], self.years) for each in values
            ]
            level = np.cumsum(np.array(ending)[:, ::-1], axis=1)[:, ::-1]
            totals = [list(level), list(level * discount)]
        net = values[1:].sum(axis=0) - values[0]
        death_benefit = net + self.product.settings.capital_at_risk / self.rows
        by_line = dict(zip(self.lines, values, strict=False))
        discretionary = values[3][None] if self.product.settings.with_fdb else None
        found = PolicyValues(net[None], by_line, {}, death_benefit, discretionary=discretionary)
        return Contribution(np.array(totals), found)

    def meet(self, coefficients: Floats) -> Outcome:
        flows = [CashFlow(line, *coefficients[:, n]) for n, line in enumerate(self.lines)]
        return Outcome(12, flows, np.zeros(self.years), np.zeros(self.years))
