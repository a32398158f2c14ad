"""The economic scenario generator (ESG): its checked inputs."""

from dataclasses import dataclass, replace

from ...core.faults import SettingError
from ...core.values import Value
from .equity_options import EquityQuotes
from .models.cir_estimation import RateHistory
from .paths import ScenarioRequirements, ScenarioSet
from .settings import ScenarioSettings
from .swaptions import SwaptionQuotes

_YEARS_WITHOUT_LIABILITIES = 60
_TERMS_TO_VALIDATE = 20
DRAW_SETTINGS = ("count", "seed", "draws", "match_returns")


@dataclass(frozen=True, eq=False)
class Esg(Value):
    """`extent` is what the scenarios will cover: what is to be valued, and what validation adds."""

    settings: ScenarioSettings
    extent: ScenarioRequirements
    quotes: SwaptionQuotes | None = None
    history: RateHistory | None = None
    imported: ScenarioSet | None = None
    equity_quotes: EquityQuotes | None = None

    def for_calibration(self) -> "Esg":
        """Return the ESG without its draws and extent, which have no part in a calibration."""
        kept = {key: value for key, value in self.settings if key not in DRAW_SETTINGS}
        return Esg(
            ScenarioSettings.model_construct(set(), **kept),
            ScenarioRequirements(1),
            self.quotes,
            self.history,
            equity_quotes=self.equity_quotes,
        )

    def covering(self, required: ScenarioRequirements | None, reach: int) -> "Esg":
        """Return the ESG with the extent for this requirement, on a curve of `reach` years."""
        asked = self.settings.years
        least = required or ScenarioRequirements(
            1 if asked else min(_YEARS_WITHOUT_LIABILITIES, reach)
        )
        if asked and asked + least.terms - 1 > reach:
            raise SettingError("years", f"goes beyond the curve, which ends at {reach} years")
        years = max(least.years, asked or 0)
        useful = max(_TERMS_TO_VALIDATE, int(self.quotes.tenor.max()) if self.quotes else 0)
        terms = max(least.terms, min(useful, reach - years + 1))
        return replace(self, extent=replace(least, years=years, terms=terms))
