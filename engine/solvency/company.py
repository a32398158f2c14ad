"""What the solvency calculation knows of the company."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ..assets.positions import Positions
from ..results.results import Results
from ..valuation.capital_settings import CapitalSettings
from ..valuation.close import Close
from ..valuation.market_stresses import MarketStress


@dataclass(frozen=True, eq=False)
class Company:
    """`results` go as far as the life module. `net_life` has each portfolio's net losses, and
    `revalued[stress]["portfolio" or "fund", name]` the guaranteed and discretionary benefits."""

    close: Close
    settings: CapitalSettings
    results: Results
    assets: Positions
    linked: Mapping[str, Positions]
    stresses: Sequence[MarketStress]
    revalued: Mapping[str, Mapping[tuple[str, str], tuple[float, float]]]
    net_life: Mapping[str, Mapping[str, float]]
    cash_flows: Mapping[str, pd.DataFrame]
    drivers: Mapping[str, pd.DataFrame]
