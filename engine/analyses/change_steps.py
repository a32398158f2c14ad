"""The closes that lie between two others, each with one more group of inputs replaced."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import pyarrow.compute as pc

from ..core.faults import InputError, SettingError
from ..core.pointers import Key, leaves
from ..core.schema import Settings
from ..inputs.changed_close import checked
from ..inputs.files import CLOSE_FILE
from ..inputs.settings import validate
from ..market.scenarios.esg import DRAW_SETTINGS, Esg
from ..products.sources import Sources
from ..valuation.close import Close
from ..valuation.company_settings import CompanySettings
from ..valuation.portfolio import Portfolio

EXITS, TIME, NEW_BUSINESS = "Exits", "Time and policy data", "New business"
BIOMETRIC, LAPSES, EXPENSES = "Mortality and disability", "Lapses and options", "Expenses"
TERMS, METHODS = "Other assumptions", "Methods"
MARKETS, BALANCE_SHEET = "Markets and assets", "Other balance-sheet items"
ADJUSTMENTS, RULES = "Manual adjustments", "Rules"
STEPS = (
    *(EXITS, TIME, NEW_BUSINESS, BIOMETRIC, LAPSES, EXPENSES, TERMS, METHODS),
    *(MARKETS, BALANCE_SHEET, ADJUSTMENTS, RULES),
)

_BY_SECTION = {
    "valuation_date": TIME,
    "overhead": EXPENSES,
    **dict.fromkeys(("capital", "reinsurer", "excess_of_loss"), BALANCE_SHEET),
    "adjustment": ADJUSTMENTS,
}
_BY_WORD = {
    **dict.fromkeys(("policies", "control_totals"), TIME),
    **dict.fromkeys(("mortality", "mortality_factor", "safe_mortality", "contract"), BIOMETRIC),
    **dict.fromkeys(("survival", "safe_survival", "rating", "second_life"), BIOMETRIC),
    **dict.fromkeys(("claim_factor", "premium_factor", "initial_commission"), EXPENSES),
    **dict.fromkeys(("lapse", "dynamic_lapse", "transfer", "surrender", "paid_up"), LAPSES),
    **dict.fromkeys(("payout_term", "payout_start", "partial_surrender"), LAPSES),
    **dict.fromkeys(("expenses", "commission", "expense_loading", "investment_expenses"), EXPENSES),
    **dict.fromkeys(("method", "sample", "cluster", "route"), METHODS),
    **dict.fromkeys(("surplus_fund", "declared_rate", "look_through"), MARKETS),
    "discretionary_benefits": BALANCE_SHEET,
}


def _group(key: Key) -> str:
    if key[:2] == ("capital", "symmetric_adjustment"):
        return MARKETS
    if key[0] in _BY_SECTION:
        return _BY_SECTION[key[0]]
    return next((_BY_WORD[word] for word in key[2:] if word in _BY_WORD), TERMS)


def towards(new: Close, done: Sequence[str]) -> Callable[[Close], Close]:
    """Return the function that takes an old close through these steps towards the new one.

    It raises an InputError where the steps give no valid close.
    """

    def step(old: Close) -> Close:
        try:
            return _Between(old, new, done).close()
        except SettingError as error:
            raise InputError(error.in_file(CLOSE_FILE)) from None

    return step


@dataclass(frozen=True, eq=False)
class _Between:
    old: Close
    new: Close
    done: Sequence[str]

    def source(self, step: str) -> Close:
        return self.new if step in self.done else self.old

    def close(self) -> Close:
        given = self._mixed(
            self.old.settings, self.new.settings, (), set(CompanySettings.model_fields)
        )
        settings = validate(CompanySettings, given | {"company": "-"}, CLOSE_FILE)
        settings = self._with_treaties_in_force(settings)
        names = dict.fromkeys([*self.old.portfolios, *self.new.portfolios])
        portfolios = {name: each for name in names if (each := self._portfolio(name, settings))}
        markets = self.source(MARKETS)
        if list(settings.fund or {}) != list(markets.settings.fund or {}):
            raise SettingError("fund", "the funds are not those that hold the assets")
        market = replace(markets.market.deterministic(), esg=self._esg())
        close = checked(
            Close(settings, self.source(RULES).rules, market, portfolios, markets.assets)
        )
        if self.done and self.done[-1] in (EXITS, TIME):
            for name in filter(self._goes_on, portfolios):
                ids = (
                    (self.new if self.done[-1] == EXITS else self.old)
                    .portfolios[name]
                    .population.ids
                )
                both = pc.is_in(portfolios[name].population.ids, ids).to_numpy(zero_copy_only=False)
                close = close if both.all() else close.with_portfolio(portfolios[name].only(both))
        return close

    def _with_treaties_in_force(self, settings: CompanySettings) -> CompanySettings:
        """A treaty may change before its reinsurer's section does, and a cover ends with time."""
        reinsurers = {
            name: each
            for one in (self.old.settings, self.new.settings, settings)
            for name, each in (one.reinsurer or {}).items()
        }
        covers = {
            name: cover
            for name, cover in (settings.excess_of_loss or {}).items()
            if cover.ends is None or cover.ends > settings.valuation_date
        }
        return settings.model_copy(
            update={"reinsurer": reinsurers or None, "excess_of_loss": covers or None}
        )

    def _goes_on(self, name: str) -> bool:
        old, new = self.old.portfolios.get(name), self.new.portfolios.get(name)
        if not (old and new and type(old.product) is type(new.product)):
            return False
        return bool(pc.any(pc.is_in(old.population.ids, new.population.ids)).as_py())

    def _mixed(
        self, old: Settings, new: Settings, at: Key, keys: set[str] | None = None
    ) -> dict[str, Any]:
        """Return a section of settings, with each key from the close that its step calls for."""
        mixed: dict[str, Any] = {}
        for settings, is_new in ((old, False), (new, True)):
            for (*tables, name), value in leaves(
                settings.model_dump(include=keys, exclude_unset=True)
            ):
                if (_group((*at, *tables, name)) in self.done) == is_new:
                    reduce(lambda section, table: section.setdefault(table, {}), tables, mixed)[
                        name
                    ] = value
        return mixed

    def _portfolio(self, name: str, company: CompanySettings) -> Portfolio | None:
        if not self._goes_on(name):
            whole = self.source(NEW_BUSINESS).portfolios.get(name)
            has_left = EXITS in self.done and NEW_BUSINESS not in self.done
            return None if has_left or not whole else whole.with_product(whole.product)
        old, new = (close.portfolios[name].product for close in (self.old, self.new))
        at = ("portfolio", name)
        settings = validate(
            new.settings_type, self._mixed(old.settings, new.settings, at), CLOSE_FILE
        )
        # A file may have changed under its name. It comes with the setting that names it.
        taken = {
            (value, key[-1])
            for key, value in leaves(new.settings.model_dump())
            if isinstance(value, str) and _group((*at, *key)) in self.done
        }
        tables = [each for each in new.tables if any(each[0].is_named_by(*one) for one in taken)]
        sources = Sources.among([*tables, *old.tables, *new.tables], company.valuation_date)
        return self.source(TIME).portfolios[name].with_product(type(new)(settings, sources))

    def _esg(self) -> Esg | None:
        esg, drawn = self.source(MARKETS).market.esg, self.source(METHODS).market.esg
        if not (esg and drawn and esg.settings.model and drawn.settings.model):
            return esg
        draws = {key: getattr(drawn.settings, key) for key in DRAW_SETTINGS}
        return replace(esg, settings=esg.settings.model_copy(update=draws))
