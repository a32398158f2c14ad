"""Checks a close that was put together in memory, as the reader checks one from a folder."""

from dataclasses import replace

from ..core.faults import Fault, InputError, SettingError
from ..core.pointers import leaves
from ..products.fund_members import FundMember
from ..valuation.close import AnyClose
from .capital import capital_faults
from .curves import beyond_the_curve
from .files import CLOSE_FILE
from .market import fitted_esg
from .other_assets import with_other_assets


def checked(close: AnyClose) -> AnyClose:
    """Return the close with scenarios that cover its book, or refuse parts that do not fit."""
    portfolios, market, funds = close.portfolios, close.market, close.settings.fund or {}
    held = {p.product.fund for p in portfolios.values() if isinstance(p.product, FundMember)}
    if not portfolios:
        raise InputError(Fault(CLOSE_FILE, "no portfolio is left", key="portfolio"))
    if held != set(funds) or (funds and close.assets is None):
        raise InputError(
            Fault(CLOSE_FILE, "each fund needs its settings, portfolios and assets", key="fund")
        )
    # A setting may name a portfolio that has run empty, or has left. Its reader has checked it.
    named = [
        value
        for _, value in leaves(close.settings.model_dump(include={"excess_of_loss", "capital"}))
    ]
    names = {
        *portfolios,
        *(
            name
            for each in named
            if isinstance(each, list)
            for name in each
            if isinstance(name, str)
        ),
    }
    try:
        causes = beyond_the_curve(market.curve, portfolios, close.assets, close.requirements)
        faults = [Fault("the curve", cause) for cause in causes]
        faults += capital_faults(close.settings, portfolios, names, has_assets=bool(close.assets))
        if faults:
            raise InputError(*faults)
        esg = market.esg and fitted_esg(market.esg, market.curve, close.requirements)
    except SettingError as error:
        raise InputError(error.in_file(CLOSE_FILE)) from None
    assets = close.assets and with_other_assets(
        close.assets.take(close.assets.from_file), close.settings
    )
    return replace(close, market=replace(market, esg=esg), assets=assets)
