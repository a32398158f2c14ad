"""What reinsurance treaties need of the other sections of close.toml."""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from typing import Any

from ..core.faults import Objection, suggest
from ..core.schema import Unit
from ..products.fund_members import FundMember
from ..products.protocol import LineOfBusiness, Product
from ..products.treaties import Cover, ExcessOfLoss, Treaty
from ..valuation.company_settings import CompanySettings
from ..valuation.portfolio import Portfolio

_NOT_COVERED = "is not covered for a with-profit fund or for unit-linked business"


def treaty_objections(
    settings: CompanySettings, portfolios: Mapping[str, Portfolio], names: Collection[str]
) -> Iterator[Objection]:
    """Yield what is wrong with any treaty. `names` are those of all portfolios, read or not."""
    for name, portfolio in portfolios.items():
        product, key = portfolio.product, f"portfolio.{name}.reinsurance"
        if product.settings.treaties and not _can_cede(product):
            yield key, _NOT_COVERED
        for number, treaty in enumerate(product.settings.treaties, start=1):
            own = f"{key}[{number}]" if isinstance(product.settings.reinsurance, list) else key
            for at, cause in (*_reinsurer(treaty, settings), *_proportional(treaty, product)):
                yield f"{own}.{at}", cause
    covers = settings.excess_of_loss or {}
    for name, cover in covers.items():
        for at, cause in (*_reinsurer(cover, settings), *_covered(cover, portfolios, names)):
            yield f"excess_of_loss.{name}.{at}", cause
        if cover.ends and cover.ends <= settings.valuation_date:
            yield f"excess_of_loss.{name}.ends", "must lie after the valuation date"
    for (first, one), (second, other) in combinations(covers.items(), 2):
        if _overlap(one, other):
            cause = f"would pay for the same loss as {first}; layers need the same portfolios, "
            yield f"excess_of_loss.{second}", cause + "and one must start where the other ends"


def _can_cede(product: Product[Any]) -> bool:
    is_linked = product.line_of_business is LineOfBusiness.UNIT_LINKED
    return not (is_linked or isinstance(product, FundMember))


def _reinsurer(treaty: Cover, settings: CompanySettings) -> Iterator[Objection]:
    if treaty.reinsurer not in (reinsurers := settings.reinsurer or {}):
        hint = suggest(treaty.reinsurer, reinsurers) if reinsurers else "the close has none"
        yield "reinsurer", f"there is no [reinsurer.{treaty.reinsurer}]; {hint}"


def _proportional(treaty: Treaty, product: Product[Any]) -> Iterator[Objection]:
    if treaty.risk_premium and product.death_claims is None:
        yield "risk_premium", "is covered only for the products term and traditional"
    amounts = [each.name for each in product.policy_columns() if each.unit is Unit.AMOUNT]
    if treaty.sum_at_risk is not None and treaty.sum_at_risk not in amounts:
        yield "sum_at_risk", f"is no column of amounts; {suggest(treaty.sum_at_risk, amounts)}"


def _covered(
    cover: ExcessOfLoss, portfolios: Mapping[str, Portfolio], names: Collection[str]
) -> Iterator[Objection]:
    for name in cover.portfolios:
        if name not in names:
            yield "portfolios", f"there is no portfolio '{name}'; {suggest(name, names)}"
        elif name in portfolios and isinstance(portfolios[name].product, FundMember):
            yield "portfolios", f"{name} belongs to a with-profit fund, which is not covered"


def _overlap(one: ExcessOfLoss, other: ExcessOfLoss) -> bool:
    if not (
        set(one.portfolios) & set(other.portfolios) and set(one.scenarios) & set(other.scenarios)
    ):
        return False
    top = min(each.priority + each.limit for each in (one, other))
    return set(one.portfolios) != set(other.portfolios) or max(one.priority, other.priority) < top
