"""The settings of reinsurance treaties."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from ..core.schema import Amount, Settings, Unit, setting

MOST_TREATIES = 10


class Cover(Settings):
    """What every treaty has."""

    reinsurer: str = setting("The reinsurer, by the name of its section")
    effective_transfer: bool = setting(
        "Whether the treaty meets Art. 209 and 210; if not, it gives no relief", default=True
    )


class Treaty(Cover):
    """A proportional treaty. It applies to what the treaties before it have left of each policy."""

    share: float | None = setting(
        "Share that is ceded, of each policy or of its surplus", Unit.RATE, default=None, gt=0, le=1
    )
    retention: Amount | None = setting(
        "For a surplus treaty, the sum at risk that is kept on each life", Unit.AMOUNT, default=None
    )
    capacity: Amount | None = setting(
        "The most that the surplus can be on each life", Unit.AMOUNT, default=None
    )
    sum_at_risk: str | None = setting(
        "A column of amounts that the surplus is measured on, in place of today's sum at risk",
        default=None,
    )
    risk_premium: float | None = setting(
        "For risk-premium terms, the premium over the expected ceded death claims",
        Unit.RATE,
        default=None,
        gt=0,
        le=5,
    )

    @model_validator(mode="after")
    def _quota_or_surplus(self) -> Self:
        if self.retention is None and self.share is None:
            raise ValueError("should have a share, a retention, or both")
        if self.retention is None and (self.capacity is not None or self.sum_at_risk):
            raise ValueError("should have a retention, since capacity and sum_at_risk need one")
        return self

    @property
    def is_uniform(self) -> bool:
        """Whether it takes the same share of every cash flow of every policy."""
        return self.retention is None and self.risk_premium is None

    @property
    def kind(self) -> str:
        form = "Quota share" if self.retention is None else "Surplus"
        return form if self.risk_premium is None else f"{form} on risk premiums"


Treaties = Annotated[
    Annotated[Treaty, Tag("Treaty")]
    | Annotated[list[Treaty], Field(min_length=1, max_length=MOST_TREATIES), Tag("several")],
    Discriminator(lambda value: "several" if isinstance(value, list) else "Treaty"),
]


class ExcessOfLoss(Cover):
    """A catastrophe cover, on what the proportional treaties leave of its portfolios together."""

    portfolios: list[str] = setting("The portfolios that it covers", min_length=1)
    scenarios: list[
        Literal["catastrophe", "mass_accident", "accident_concentration", "pandemic"]
    ] = setting(
        "Those that it responds to, which use up its limit in this order; the first is life's",
        min_length=1,
    )
    priority: Amount = setting("The loss that is kept in each scenario", Unit.AMOUNT)
    limit: Amount = setting("The most that it pays, in all scenarios together", Unit.AMOUNT)
    ends: date | None = setting(
        "Its last day, unless it runs for 12 months or is renewed as Art. 209(3) asks", default=None
    )
