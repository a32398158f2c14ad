"""The section [scenarios] of close.toml."""

from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import Field

from ...core.arrays import Floats
from ...core.faults import SettingError
from ...core.schema import FilePath, Settings, Unit, setting

ModelName = Literal["cir", "hull_white", "lmm"]
Variant = Literal["classic", "taming", "decorrelation", "anti_correlation"]
DrawMethod = Literal["plain", "antithetic", "sobol"]
CreditStep = Literal["0", "1", "2", "3", "4", "5", "6", "unrated"]
CREDIT_STEPS: tuple[CreditStep, ...] = get_args(CreditStep)
VARIANTS: tuple[Variant, ...] = get_args(Variant)

# Matching within a batch of n takes about 1/2n off every volatility.
_FEWEST_TO_MATCH = 500
USUAL_EQUITY_VOLATILITY = 0.2
_USED_WITH_A_FILE = {
    *("file", "swaptions", "swaption_tolerance"),
    *("equity_options", "equity_option_tolerance"),
}


def _optional(meaning: str, unit: Unit, low: float, high: float) -> Any:
    return setting(meaning, unit, default=None, ge=low, le=high)


class HullWhiteSettings(Settings):
    mean_reversion: float | None = _optional("a, if not to be calibrated", Unit.NUMBER, 0, 3)
    volatility: float | None = _optional("σ, if not to be calibrated", Unit.RATE, 0, 0.05)


class LmmSettings(Settings):
    displacement: float = setting(
        "No forward rate falls below minus this", Unit.RATE, default=0.1, ge=0, le=0.5
    )
    factors: int = setting("Factors that all forward rates share", default=3, ge=1, le=8)
    threshold: float = setting(
        "Standard deviation of a forward rate from which a mean-field variant acts",
        Unit.RATE,
        default=0.03,
        ge=0.001,
        le=1,
    )
    volatility: float | None = _optional(
        "One normal volatility for all forward rates, in place of a calibration", Unit.RATE, 0, 0.05
    )


class CirParameters(Settings):
    mean_reversion: float = setting("κ", Unit.NUMBER, gt=0, le=10)
    long_run_mean: float = setting("θ", Unit.RATE, gt=0, le=1)
    volatility: float = setting("σ", Unit.NUMBER, ge=0, le=1)
    start: float = setting("The square-root process today", Unit.RATE, ge=0, le=1)


class CirHistory(Settings):
    file: FilePath = setting("Table of a short rate by date")
    column: str = setting("Its column of rates", default="rate", min_length=1)
    in_percent: bool = setting("Its rates are in percent", default=False)
    shift: float | None = _optional(
        "Added to the rates; by default what lifts a lowest rate of 0 or less to 1%",
        Unit.RATE,
        0,
        0.2,
    )
    drift: Literal["history", "swaptions"] = setting(
        "What κ and θ are fitted to; σ always comes from the history", default="history"
    )


class CirSettings(Settings):
    history: CirHistory | None = setting("A history to estimate the model from", default=None)
    parameters: CirParameters | None = setting("Its parameters, instead", default=None)


class CreditSettings(Settings):
    spreads: dict[CreditStep, Annotated[float, Field(ge=1e-5, le=0.2)]] = setting(
        "Today's spread of each credit quality step that is to move", Unit.RATE, min_length=1
    )
    volatility: float = setting(
        "Yearly volatility of a spread, as a share of it", Unit.RATE, default=0.4, ge=0, le=1.5
    )
    mean_reversion: float = setting(
        "Speed at which spreads return to today's", Unit.NUMBER, default=0.2, ge=0.01, le=3
    )
    loss_given_default: float = setting(
        "Share of a bond that a default destroys", Unit.RATE, default=0.6, ge=0.2, le=0.95
    )
    default_correlation: float = setting(
        "Correlation of the issuers' assets", Unit.NUMBER, default=0.15, ge=0, le=0.5
    )
    equity_correlation: float = setting(
        "Correlation of spreads with equity's own shocks", Unit.NUMBER, default=0.0, ge=-1, le=1
    )


class InflationSettings(Settings):
    volatility: float = setting("Of the rate of inflation", Unit.RATE, ge=0, le=0.03)
    mean_reversion: float = setting(
        "Speed at which it returns to its forward rate", Unit.NUMBER, default=0.3, ge=0.05, le=3
    )


class Correlations(Settings):
    rate_equity: float = setting(
        "Correlation of rates and equity", Unit.NUMBER, default=0.0, ge=-1, le=1
    )
    rate_property: float = setting(
        "Correlation of rates and property", Unit.NUMBER, default=0.0, ge=-1, le=1
    )
    equity_property: float = setting(
        "Correlation of equity and property", Unit.NUMBER, default=0.0, ge=-1, le=1
    )

    def matrix(self) -> Floats:
        a, b, c = self.rate_equity, self.rate_property, self.equity_property
        return np.array([[1, a, b], [a, 1, c], [b, c, 1]])


class ScenarioSettings(Settings):
    file: FilePath | None = setting("Scenarios from another generator", default=None)
    model: ModelName | None = setting("The interest rate model, if there is no file", default=None)
    variant: Variant = setting("Variant of the LIBOR market model", default="classic")
    count: int | None = setting(
        "Scenarios to generate", Unit.NUMBER, default=None, ge=2, le=200_000
    )
    seed: int = setting("Seed of the draws", default=1, ge=0)
    years: int | None = _optional(
        "Horizon, if longer than the liabilities need", Unit.YEARS, 1, 140
    )
    draws: DrawMethod = setting("Independent, antithetic, or scrambled Sobol", default="sobol")
    match_returns: bool = setting("Scale each year's returns to their exact mean", default=False)
    swaptions: FilePath | None = setting("At-the-money normal volatilities", default=None)
    swaption_tolerance: float = setting(
        "Root mean square gap to those quotes that is allowed, beside Monte Carlo error",
        Unit.RATE,
        default=0.0005,
        gt=0,
        le=0.005,
    )
    equity_options: FilePath | None = setting(
        "Implied volatilities of equity options, by expiry", default=None
    )
    equity_option_tolerance: float = setting(
        "Root mean square gap to those quotes that is allowed, beside Monte Carlo error",
        Unit.RATE,
        default=0.005,
        gt=0,
        le=0.05,
    )
    equity_volatility: float | None = _optional(
        "Volatility of the equity index; if not set, it is fitted to equity_options, or else 0.2",
        Unit.RATE,
        0,
        0.6,
    )
    property_volatility: float = setting(
        "Volatility of the property index", Unit.RATE, default=0.1, ge=0, le=0.6
    )
    correlation: Correlations = setting("Of the yearly shocks", default=Correlations())
    credit: CreditSettings | None = setting("Spreads and defaults, if they move", default=None)
    inflation: InflationSettings | None = setting("Inflation, if it moves", default=None)
    hull_white: HullWhiteSettings = setting("For that model", default=HullWhiteSettings())
    lmm: LmmSettings = setting("For that model", default=LmmSettings())
    cir: CirSettings = setting("For that model", default=CirSettings())

    def idle(self) -> set[str]:
        """Return the unused keys. Other models' tables may stay, so that one setting switches."""
        others = set() if self.equity_options else {"equity_option_tolerance"}
        if self.model is None:
            return others | (set(type(self).model_fields) - _USED_WITH_A_FILE)
        others |= set(get_args(ModelName)) - {self.model}
        return others if self.model == "lmm" else others | {"variant"}

    def check(self) -> None:
        """Raise a SettingError if keys contradict each other."""
        if (self.file is None) == (self.model is None):
            raise SettingError("model", "give either model and count, or file")
        if (self.count is None) != (self.model is None):
            raise SettingError("count", "is needed with model, and has no effect with file")
        if self.count is None:
            return
        if self.match_returns and self.count < _FEWEST_TO_MATCH:
            cause = f"needs {_FEWEST_TO_MATCH} scenarios or more, or it lowers the volatilities"
            raise SettingError("match_returns", cause)
        if np.linalg.eigvalsh(self.correlation.matrix())[0] < 1e-9:
            raise SettingError("correlation", "is not positive definite: they cannot all hold")
        if self.model == "cir" and (self.cir.history is None) == (self.cir.parameters is None):
            raise SettingError("cir", "needs either history or parameters")
        if self.swaptions is None and (instead := self._instead_of_quotes()):
            raise SettingError("swaptions", f"is needed to calibrate the model; or {instead}")

    @property
    def needs_quotes(self) -> bool:
        return self._instead_of_quotes() is not None

    def _instead_of_quotes(self) -> str | None:
        if self.model == "lmm" and self.lmm.volatility is None:
            return "give lmm.volatility"
        if self.model == "hull_white" and None in dict(self.hull_white).values():
            return "give hull_white.mean_reversion and hull_white.volatility"
        if self.model == "cir" and self.cir.history and self.cir.history.drift == "swaptions":
            return "set cir.history.drift = 'history'"
        return None
