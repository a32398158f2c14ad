"""The assets that close.toml gives as one amount, as a position that the stresses can meet."""

from ..assets import credit
from ..assets.columns import positions_from
from ..assets.positions import AssetClass, Positions
from ..valuation.company_settings import CompanySettings


def with_other_assets(assets: Positions, settings: CompanySettings) -> Positions:
    """Returns the positions with one more for capital.other.assets and its adjustments."""
    if settings.capital is None:
        return assets
    other = settings.capital.other
    if not (amount := other.assets + settings.adjusted("other_assets")):
        return assets
    kind = other.assets_are if amount > 0 else "riskless"
    columns = {
        "asset_id": ["capital.other.assets"],
        "class": [AssetClass.OTHER_RECEIVABLE if kind == "receivable" else AssetClass.OTHER],
        "market_value": [amount],
        "equity_type": [credit.TYPE_2 if kind == "unspecified" else len(credit.EQUITY_TYPES)],
    }
    return Positions.joined([assets, positions_from(columns)])
