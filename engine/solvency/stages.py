"""From the valuations to the ratio, stage by stage."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.controls import Control
from ..valuation.close import Close
from ..valuation.stress import Stress
from ..valuation.unit import Valuations
from .assemble import SolvencyPosition, position_of
from .bscr import bscr_of
from .company import Company
from .losses import Losses, losses_of
from .provisions import Provisions, provisions_of


@dataclass(frozen=True, eq=False)
class Stages:
    """Each stage is complete. A close without [capital] ends with the losses.

    `va` is the one in its curve. `controls` are those of its scenarios, funds and balance sheet.
    """

    provisions: Provisions
    losses: Losses
    position: SolvencyPosition | None
    va: float | None = None
    controls: Sequence[Control] = ()


def stages_of(close: Close, valued: Valuations) -> Stages:
    if not close.has_capital:
        provisions = provisions_of(close, valued)
        return Stages(provisions, losses_of(close, valued, provisions, ()), None)
    reference = company = company_of(close, valued, close.market_stresses)
    if valued.reference:
        reference = company_of(close.without_va(), valued.reference, ())
    position = position_of(company, bscr_of(company), reference)
    controls = [*valued.scenarios.controls, *(c for each in valued.funds for c in each.controls)]
    va = close.market.risk_free.va
    return Stages(company.provisions, company.losses, position, va, [*controls, *position.controls])


def company_of(close: Close, valued: Valuations, market_stresses: Sequence[Stress]) -> Company:
    """Return the first two stages of a close that has [capital]."""
    assert close.settings.capital is not None
    assert close.assets is not None
    provisions = provisions_of(close, valued)
    losses = losses_of(close, valued, provisions, market_stresses)
    return Company(close, close.settings.capital, close.assets, provisions, losses, valued.future)
