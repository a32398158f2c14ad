"""What a traditional portfolio adds to its settings and columns in a with-profit fund."""

from typing import Literal

from ....core.schema import Column, Kind, Unit, setting
from ..columns import with_default
from ..settings import Tariff, TraditionalSettings


class TraditionalWithProfitSettings(TraditionalSettings):
    fund: str = setting("The fund whose profits it shares", min_length=1)
    bonus: Literal["simple", "compound"] = setting(
        "Whether a bonus rate applies to the basic benefits alone, or to earlier bonuses too"
    )
    tariff: Tariff = setting("The basis of the fund's reserves, and of what no scale gives")


BONUS_SHARE = with_default(
    Column(
        "bonus_share",
        Kind.NUMBER,
        "Bonuses declared so far, as a share of the basic benefits",
        Unit.RATE,
        high=10,
    ),
    0,
)
