"""Reads the assets and the with-profit funds, and joins them with their portfolios."""

from collections.abc import Mapping
from typing import Any

from ..assets.columns import SHAREHOLDERS, AssetSettings
from ..assets.positions import Positions
from ..core.faults import SettingError, suggest
from ..products.fund_members import FundMember
from ..products.with_profit.fund.opening import Fund, open_fund
from ..products.with_profit.fund.settings import FundSettings
from ..valuation.portfolio import Portfolio
from .assets import read_assets
from .files import CLOSE_FILE
from .holdings import Holdings
from .reading import Reading, tables_in
from .settings import validate


def read_positions(reading: Reading, document: Mapping[str, Any]) -> Positions | None:
    if "assets" in document:
        with reading.part("assets"):
            settings = validate(AssetSettings, document["assets"], CLOSE_FILE, "assets")
            return read_assets(
                [reading.files.read(name) for name in settings.file],
                reading.files.read(settings.cash_flows) if settings.cash_flows else None,
                list(tables_in(document, "fund")),
                Holdings(reading.files, reading.currency, capital="capital" in document),
            )
    return None


def read_funds(
    reading: Reading,
    document: Mapping[str, Any],
    portfolios: Mapping[str, Portfolio],
    positions: Positions | None,
) -> dict[str, Fund]:
    sections, funds = tables_in(document, "fund"), {}
    members = {
        n: (p.product, p.policies)
        for n, p in portfolios.items()
        if isinstance(p.product, FundMember)
    }
    for name, (product, _) in members.items():
        with reading.part(f"portfolio.{name}"):
            if product.fund not in sections:
                hint = suggest(product.fund, sections) if sections else "the close has none"
                raise SettingError("fund", f"there is no [fund.{product.fund}]; {hint}")
    named = [section.get("fund") for section in tables_in(document, "portfolio").values()]
    for number, (name, section) in enumerate(sections.items(), start=1):
        with reading.part(prefix := f"fund.{name}"):
            settings = validate(FundSettings, section, CLOSE_FILE, prefix)
            if name == SHAREHOLDERS or name not in named:
                raise SettingError(
                    "", "is a reserved name" if name in named else "has no portfolio"
                )
            held = positions.take(positions["holder"] == number) if positions else None
            if "assets" not in document or (held is not None and not held.market_value.any()):
                raise SettingError("", "has no assets: name it as a holder in the file of [assets]")
            own = {n: member for n, member in members.items() if member[0].fund == name}
            if held and own:
                funds[name] = open_fund(settings, own, held)
    return funds
