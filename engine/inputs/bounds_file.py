"""Reads the input of `lidstone fdb-bounds`."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from ..basis.rates import by_policy_year
from ..core.faults import InputError, SettingError
from ..core.schema import Amount, Settings, Share, Unit, as_list, setting
from ..market.curves.curve import Curve
from ..market.curves.risk_free import CurveSettings
from ..products.with_profit.fund.bounds import BoundsInputs, black_volatilities
from .curves import read_risk_free
from .files import Files
from .plausibility import blaming
from .settings import read_toml, validate

_Volatilities = Annotated[
    list[Annotated[float, Field(ge=0, le=3)]], BeforeValidator(as_list), Field(min_length=1)
]


class BoundsFile(Settings):
    provisions: float = setting("Reserves and declared bonuses, LP₀", Unit.AMOUNT, gt=0)
    surplus_fund: Amount = setting("SF₀", Unit.AMOUNT)
    unrealised_gains: float = setting("Market less book value of the assets, UG₀", Unit.AMOUNT)
    guaranteed: float = setting("Value of the guaranteed benefits, GB", Unit.AMOUNT)
    policyholder_share: Share = setting("Of a positive gross surplus, gph", Unit.RATE)
    years: int = setting("Until the last policy ends, T", Unit.YEARS, ge=1, le=150)
    half_life: float = setting("Of the provisions, h", Unit.YEARS, ge=0.2, le=200)
    gains_half_life: float = setting("Of the unrealised gains, d", Unit.YEARS, ge=0.1, le=200)
    bonus_share: Share = setting("Bonuses over provisions, σ", Unit.RATE)
    surplus_fund_share: Share | None = setting("ϑ, if not SF₀/LP₀", Unit.RATE, default=None)
    declared_share: Share = setting("Least share of a profit that is declared, ν", Unit.RATE)
    technical_rate: float = setting("Weighted by reserves, ρ", Unit.RATE, ge=-0.02, le=0.1)
    technical_gains: float = setting("Other surplus over provisions, γ", Unit.RATE, ge=-0.1, le=0.2)
    cv1: float = setting("Variation of discounted interest", Unit.NUMBER, default=0.0, ge=0, le=10)
    cv2: float = setting("Variation of discounted surplus", Unit.NUMBER, default=0.0, ge=0, le=10)
    curve: CurveSettings = setting("As in close.toml")
    displacement: float = setting("Of the one-year rates", Unit.RATE, default=0.1, ge=0, le=1)
    volatilities: _Volatilities | None = setting(
        "Black's, for the displaced rates that fix in 1, 2, … years", Unit.RATE, default=None
    )
    normal_volatilities: _Volatilities | None = setting(
        "At the money, instead", Unit.RATE, default=None
    )


def read_bounds_file(path: Path) -> tuple[BoundsInputs, Curve]:
    files = Files(path.parent)
    given = validate(BoundsFile, read_toml(files.read(path.name)), path.name)
    try:
        curve = read_risk_free(file := files.read(given.curve.file), given.curve).curve
        with blaming(file, "displacement"):
            return _completed(given, curve), curve
    except SettingError as error:
        raise InputError(error.in_file(path.name)) from None


def _completed(given: BoundsFile, curve: Curve) -> BoundsInputs:
    if not curve.reaches(given.years):
        raise SettingError("years", f"go beyond the curve, which ends at {curve.last_maturity:g}")
    if given.provisions + given.surplus_fund + given.unrealised_gains <= 0:
        raise SettingError("unrealised_gains", "leave the assets no market value")
    if (lowest := curve.forwards(given.years).min()) + given.displacement <= 0:
        raise SettingError(
            "displacement", f"must lift the lowest forward rate, {lowest:.3%}, above 0"
        )
    if (given.volatilities is None) == (given.normal_volatilities is None):
        raise SettingError("volatilities", "give either these or normal_volatilities")
    volatilities = by_policy_year(
        given.volatilities or given.normal_volatilities or [], given.years - 1
    )
    if given.normal_volatilities:
        if max(given.normal_volatilities) > 0.05:
            raise SettingError("normal_volatilities", "are decimals: 70 bp is 0.007")
        prices = volatilities * np.sqrt(np.arange(1, given.years) / (2 * np.pi))
        volatilities = black_volatilities(prices, curve, given.displacement)
    stated = given.model_dump(exclude_none=True) | {"volatilities": volatilities.tolist()}
    return BoundsInputs.model_validate(
        {"surplus_fund_share": given.surplus_fund / given.provisions} | stated
    )
