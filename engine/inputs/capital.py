"""What the capital calculation and reinsurance need of the other sections of close.toml."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from itertools import chain

from ..core.faults import Fault, Objection, suggest
from ..products.capabilities import HoldsLinkedAssets
from ..products.protocol import LineOfBusiness
from ..valuation.capital_settings import ReinsurerSettings
from ..valuation.company_settings import CompanySettings
from ..valuation.portfolio import Portfolio
from .files import CLOSE_FILE
from .treaties import treaty_objections


def capital_faults(
    settings: CompanySettings,
    portfolios: Mapping[str, Portfolio],
    names: Collection[str],
    *,
    has_assets: bool,
) -> Iterator[Fault]:
    """`names` are those of all portfolios, also of any that could not be read."""
    if settings.capital and not has_assets:
        yield Fault(CLOSE_FILE, "is missing, and [capital] needs it", key="assets")
    found = (
        _reinsurers(settings),
        treaty_objections(settings, portfolios, names),
        _capital(settings, portfolios),
        _adjustments(settings, names),
        _deduction(settings, names),
    )
    for key, cause in chain(*found):
        yield Fault(CLOSE_FILE, cause, key=key)


def _adjustments(settings: CompanySettings, names: Collection[str]) -> Iterator[Objection]:
    for number, each in enumerate(settings.adjustment, start=1):
        key = f"adjustment[{number}]"
        if each.item == "best_estimate" and each.portfolio not in names:
            yield (
                f"{key}.portfolio",
                f"must name one; {suggest(each.portfolio or '', names)}",
            )
        if each.item != "best_estimate" and each.portfolio is not None:
            yield f"{key}.portfolio", "belongs only to an adjustment of the best estimate"
        if each.item != "best_estimate" and settings.capital is None:
            yield f"{key}.item", "has no effect without [capital]"


def _deduction(settings: CompanySettings, names: Collection[str]) -> Iterator[Objection]:
    if not (given := settings.capital and settings.capital.transitional_deduction):
        return
    key = "capital.transitional_deduction"
    if given.provisions < given.former_provisions:
        yield f"{key}.provisions", "lie below former_provisions, so there is nothing to deduct"
    for name in given.portfolios or ():
        if name not in names:
            yield f"{key}.portfolios", f"there is no portfolio '{name}'; {suggest(name, names)}"


def _reinsurers(settings: CompanySettings) -> Iterator[Objection]:
    for name, reinsurer in (settings.reinsurer or {}).items():
        for key, cause in _standing(reinsurer, settings.valuation_date):
            yield f"reinsurer.{name}.{key}", cause


def _standing(reinsurer: ReinsurerSettings, valuation_date: date) -> Iterator[Objection]:
    ratio, breached = reinsurer.solvency_ratio, reinsurer.scr_breached_on
    if reinsurer.equivalent_regime and ratio is None:
        yield "solvency_ratio", "is missing, and equivalent_regime needs it"
    if breached is None:
        return
    if ratio is None or ratio >= 1 or reinsurer.equivalent_regime:
        yield "scr_breached_on", "applies only to a solvency_ratio below 1 under Solvency II"
    if breached > valuation_date:
        yield "scr_breached_on", f"lies after the valuation date, {valuation_date}"


def _capital(settings: CompanySettings, portfolios: Mapping[str, Portfolio]) -> Iterator[Objection]:
    if settings.capital is None:
        return
    for name, fund in (settings.fund or {}).items():
        if fund.surplus_fund_is_own_funds is None:
            cause = (
                "is missing: true if national law makes it own funds (Directive, Art. 91), "
                "else false"
            )
            yield f"fund.{name}.surplus_fund_is_own_funds", cause
    volumes = settings.capital.operational
    for prefix in ("", "previous_"):
        if getattr(volumes, f"{prefix}unit_linked_premiums") > getattr(
            volumes, f"{prefix}premiums"
        ):
            yield f"capital.operational.{prefix}premiums", "must include the unit-linked ones"
    for name, portfolio in portfolios.items():
        product = portfolio.product
        if product.line_of_business is not LineOfBusiness.UNIT_LINKED:
            continue
        if "unit_linked_expenses" not in volumes.model_fields_set:
            yield (
                "capital.operational.unit_linked_expenses",
                f"is missing, but {name} is unit-linked",
            )
        if isinstance(product, HoldsLinkedAssets):
            for key, cause in product.capital_objections(settings.currency):
                yield f"portfolio.{name}.{key}", cause
