"""The closes that lie between two others, each with one more group of inputs replaced."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow.compute as pc

from ..core.faults import InputError, SettingError
from ..core.pointers import Key, leaves
from ..inputs.close_folder import read_document
from ..inputs.files import Copies, InputFile
from ..inputs.reading import CLOSE_FILE
from ..valuation.close import Close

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
    **dict.fromkeys(("curve", "scenarios", "assets"), MARKETS),
    **dict.fromkeys(("capital", "reinsurer"), BALANCE_SHEET),
    "adjustment": ADJUSTMENTS,
    "rules": RULES,
}
_BY_WORD = {
    **dict.fromkeys(("policies", "control_totals"), TIME),
    **dict.fromkeys(("mortality", "mortality_factor", "safe_mortality", "contract"), BIOMETRIC),
    **dict.fromkeys(("survival", "safe_survival"), BIOMETRIC),
    **dict.fromkeys(("claim_factor", "premium_factor"), EXPENSES),
    **dict.fromkeys(("lapse", "dynamic_lapse", "transfer", "surrender", "paid_up"), LAPSES),
    **dict.fromkeys(("payout_term", "payout_start"), LAPSES),
    **dict.fromkeys(("expenses", "commission", "expense_loading", "investment_expenses"), EXPENSES),
    **dict.fromkeys(("method", "sample", "cluster", "route"), METHODS),
    **dict.fromkeys(("surplus_fund", "declared_rate", "look_through"), MARKETS),
    "discretionary_benefits": BALANCE_SHEET,
}
_WITHOUT_EFFECT = ("company", "currency", "previous", "lapse_model", "table", "dask", "commentary")


def _group(key: Key) -> str:
    if key[:2] == ("capital", "symmetric_adjustment"):
        return MARKETS
    if key[0] == "scenarios" and key[-1] in ("count", "seed", "draws", "match_returns"):
        return METHODS
    if key[0] in _BY_SECTION:
        return _BY_SECTION[key[0]]
    return next((_BY_WORD[word] for word in key[2:] if word in _BY_WORD), TERMS)


@dataclass(frozen=True, eq=False)
class Stage:
    """`kept` names the portfolios that hold only the policies which both closes have."""

    settings: Mapping[Key, Any]
    files: Mapping[str, InputFile]
    kept: tuple[str, ...]

    def is_like(self, other: "Stage") -> bool:
        hashes = [{n: file.fingerprint for n, file in each.files.items()} for each in (self, other)]
        return (self.settings, self.kept, hashes[0]) == (other.settings, other.kept, hashes[1])


@dataclass(frozen=True, eq=False)
class Between:
    old: Close
    new: Close

    def stages(self) -> Iterator[tuple[str, Stage]]:
        """The old close first, and then each step, also one that changes nothing."""
        leaving, joining = (
            self._with_others(*pair) for pair in ((self.old, self.new), (self.new, self.old))
        )
        yield "", self._stage((), ())
        for number, step in enumerate(STEPS, start=1):
            yield step, self._stage(STEPS[:number], {EXITS: leaving, TIME: joining}.get(step, ()))

    def close_at(self, stage: Stage, *, aged: bool) -> Close:
        document: dict[str, Any] = {"company": "-", "currency": self.new.settings.currency}
        for (*tables, name), value in stage.settings.items():
            section = document
            for table in tables:
                section = section.setdefault(table, {})
            section[name] = value
        document["table"] = {
            n: f.layout.model_dump(exclude_unset=True) for n, f in stage.files.items()
        }
        close = read_document(Copies.of(stage.files), document, (), any_curve=True)
        for name in stage.kept:
            portfolio, other = (
                close.portfolios[name],
                (self.old if aged else self.new).portfolios[name],
            )
            both = pc.is_in(portfolio.population.ids, other.population.ids)
            try:
                close = close.with_portfolio(portfolio.only(both.to_numpy(zero_copy_only=False)))
            except SettingError as error:
                raise InputError(error.in_file(CLOSE_FILE)) from None
        return close

    def _goes_on(self, name: str) -> bool:
        old, new = self.old.portfolios.get(name), self.new.portfolios.get(name)
        if not (old and new and old.product.settings.product == new.product.settings.product):
            return False
        return bool(pc.any(pc.is_in(old.population.ids, new.population.ids)).as_py())

    def _with_others(self, one: Close, other: Close) -> tuple[str, ...]:
        return tuple(
            name
            for name, portfolio in one.portfolios.items()
            if self._goes_on(name)
            and not pc.all(
                pc.is_in(portfolio.population.ids, other.portfolios[name].population.ids)
            ).as_py()
        )

    def _stage(self, done: tuple[str, ...], kept: tuple[str, ...]) -> Stage:
        ongoing = {name for name in self.old.portfolios if self._goes_on(name)}
        settings, files = dict[Key, Any](), dict[str, InputFile]()
        for close, whole_step in ((self.old, EXITS), (self.new, NEW_BUSINESS)):
            for key, value in leaves({**close.document, "rules": close.rules.name}):
                whole = key[0] == "portfolio" and key[1] not in ongoing
                taken = ((whole_step if whole else _group(key)) in done) == (close is self.new)
                if taken and key[0] not in _WITHOUT_EFFECT:
                    settings[key] = value
                    files |= _files_of(close, key, value)
        return Stage(settings, files, kept)


def _files_of(close: Close, key: Key, value: object) -> dict[str, InputFile]:
    """The file that a setting names. A contract brings the tables that it names in turn."""
    listed = value if isinstance(value, list) else [value]
    names = [each for each in listed if isinstance(each, str) and each in close.files]
    if key[0] == "portfolio" and key[2:] == ("contract",):
        portfolio = close.portfolios[key[1]]
        names = [name for name in portfolio.files if name != portfolio.product.settings.policies]
    return {name: close.files[name] for name in names}
