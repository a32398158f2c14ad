"""The conditions on which a reinsurance treaty relieves the SCR (Art. 209 to 214)."""

from calendar import monthrange
from datetime import date
from typing import NamedTuple

import pandas as pd

from ..assets.credit import QUALITIES
from ..products.treaties import Cover, ExcessOfLoss
from ..rules.rules import Rules
from ..valuation.capital_settings import ReinsurerSettings


class Recognition(NamedTuple):
    """The share of a treaty's effect that counts, and a sentence on why the rest does not."""

    share: float
    why_not: str = ""


def treaty_recognition(
    treaty: Cover,
    reinsurer: ReinsurerSettings,
    exposure: float | None,
    valuation_date: date,
    rules: Rules,
) -> Recognition:
    """Return what the reinsurer allows, for the share of the next 12 months that the treaty runs.

    `exposure` is the amount that the collateral would have to cover; None leaves collateral out.
    """
    found = _by_reinsurer(treaty, reinsurer, exposure, valuation_date, rules)
    if not (isinstance(treaty, ExcessOfLoss) and treaty.ends):
        return found
    if (months := _in_months(treaty.ends) - _in_months(valuation_date)) >= 12:
        return found
    ending = f"The cover ends on {treaty.ends} (Art. 209(2))."
    return Recognition(found.share * months / 12, f"{found.why_not} {ending}".strip())


def _in_months(day: date) -> float:
    """Return the time at the day's end, so that two months' ends lie whole months apart."""
    return 12 * day.year + day.month + day.day / monthrange(day.year, day.month)[1]


def _by_reinsurer(
    treaty: Cover,
    reinsurer: ReinsurerSettings,
    exposure: float | None,
    valuation_date: date,
    rules: Rules,
) -> Recognition:
    """Return the better of what the reinsurer's standing and its collateral allow."""
    if not treaty.effective_transfer:
        return Recognition(0.0, "The treaty does not meet Art. 209 and 210.")
    standing, secured = _by_standing(reinsurer, valuation_date, rules), 0.0
    if exposure is not None and reinsurer.collateral:
        secured = reinsurer.collateral / max(exposure, reinsurer.collateral)
    if secured <= standing.share:
        return standing
    if secured == 1:
        return Recognition(1.0)
    covers = f"Its collateral covers {secured:.1%} of an exposure of {exposure:,.0f} (Art. 213)."
    return Recognition(secured, f"{standing.why_not} {covers}")


def _by_standing(reinsurer: ReinsurerSettings, valuation_date: date, rules: Rules) -> Recognition:
    """Return what Art. 211 allows."""
    conditions, ratio = rules.value("scr", "reinsurance"), reinsurer.solvency_ratio
    # The MCR is at least this share of the SCR, so a lower ratio cannot meet it.
    least_mcr = rules.value("mcr", "corridor")[0]
    if not reinsurer.meets_mcr:
        return Recognition(0.0, "The reinsurer does not meet its MCR (Art. 211(3a)).")
    if ratio is None:
        if QUALITIES.index(reinsurer.credit_quality) <= conditions["worst_step"]:
            return Recognition(1.0)
        return Recognition(
            0.0,
            f"The reinsurer has neither a credit quality step of {conditions['worst_step']} or "
            "better, nor a solvency_ratio that shows it to meet its SCR (Art. 211(2)).",
        )
    if ratio >= 1:
        return Recognition(1.0)
    breach = f"The reinsurer covers only {ratio:.1%} of its capital requirement"
    if reinsurer.equivalent_regime:
        return Recognition(0.0, f"{breach} (Art. 211(2)(b)).")
    if ratio < least_mcr:
        return Recognition(0.0, f"{breach}, which is below any MCR (Art. 211(3a)).")
    if reinsurer.scr_breached_on is None:
        return Recognition(0.0, f"{breach}, and scr_breached_on is not given (Art. 211(3)).")
    grace = pd.DateOffset(months=conditions["months_to_recover"])
    last_day = (pd.Timestamp(reinsurer.scr_breached_on) + grace).date()
    if valuation_date > last_day:
        return Recognition(0.0, f"{breach}, and had to recover by {last_day} (Art. 211(3)).")
    return Recognition(ratio, f"{breach}, and must recover by {last_day} (Art. 211(3)).")
