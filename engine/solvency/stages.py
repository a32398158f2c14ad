"""From the valuations to the ratio, stage by stage."""

from dataclasses import dataclass

from ..valuation.close import Close
from ..valuation.unit import Valuations
from .assemble import SolvencyPosition, position_of
from .bscr import bscr_of
from .company import Company
from .losses import Losses, losses_of
from .provisions import Provisions, provisions_of


@dataclass(frozen=True, eq=False)
class Stages:
    """Each stage is complete. A close without [capital] ends with the losses."""

    provisions: Provisions
    losses: Losses
    position: SolvencyPosition | None


def stages_of(close: Close, valued: Valuations) -> Stages:
    provisions = provisions_of(close, valued)
    losses = losses_of(close, valued, provisions)
    if not (close.settings.capital and close.assets):
        return Stages(provisions, losses, None)
    company = Company(close, close.settings.capital, close.assets, provisions, losses)
    return Stages(provisions, losses, position_of(company, bscr_of(company)))
