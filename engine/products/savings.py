"""What universal life and unit-linked savings share: a fund for each policy, and two routes."""

from typing import Literal, TypeVar, get_args

from ..basis.assumptions import Shares
from ..core.schema import Unit, setting
from .one_life import OneLifeSettings
from .shared_settings import InvestmentExpenses, PaidUpRight

Route = Literal["proxy", "policy_by_policy"]


class SavingsSettings(PaidUpRight, InvestmentExpenses, OneLifeSettings):
    premium_type: Literal["regular", "single"] = setting(
        "Premiums are due every year, or in the first only"
    )
    surrender_fee: Shares = setting("Share of the fund kept on surrender", Unit.RATE, default=0.0)
    route: Route = setting("The proxy where it is exact, or each scenario in turn", default="proxy")


S = TypeVar("S", bound=SavingsSettings)


def by_each_route(settings: S) -> list[S]:
    """Return the settings with the proxy, and then those that go policy by policy."""
    return [settings.model_copy(update={"route": route}) for route in get_args(Route)]
