"""What the standard formula needs to know of an issuer or a share."""

from typing import Annotated, Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BeforeValidator

from ..core.arrays import Floats, Ints
from ..market.scenarios.settings import CreditStep
from .positions import Positions
from .ratings import UNRATED, assessment

IssuerKind = Literal[
    "corporate",
    "covered",
    "eea_government",
    "other_government",
    "regional_government",
    "bank",
    "insurer",
    "infrastructure_project",
    "infrastructure_corporate",
]
EquityType = Literal[
    "type_1",
    "type_2",
    "strategic_type_1",
    "strategic_type_2",
    "long_term_type_1",
    "long_term_type_2",
    "infrastructure",
    "infrastructure_corporate",
]

# A column holds the position in these, or their length where a row has none.
ISSUER_KINDS: tuple[str, ...] = get_args(IssuerKind)
QUALITIES: tuple[str, ...] = get_args(CreditStep)
EQUITY_TYPES: tuple[str, ...] = get_args(EquityType)
CORPORATE, COVERED, EEA_GOVERNMENT, OTHER_GOVERNMENT, REGIONAL_GOVERNMENT, BANK, INSURER = range(7)
GOVERNMENTS = (EEA_GOVERNMENT, OTHER_GOVERNMENT, REGIONAL_GOVERNMENT)
TYPE_2 = EQUITY_TYPES.index("type_2")


def _as_step(value: object) -> str:
    found = assessment(str(value))
    return QUALITIES[found.step] if found else str(value)


CreditQuality = Annotated[CreditStep, BeforeValidator(_as_step)]


def single_name(issuer: str) -> str:
    """Returns the name without the case and spacing in which spellings of it differ."""
    return " ".join(issuer.split()).casefold()


def single_names(issuers: NDArray[Any]) -> Ints:
    """Returns a number for each single name, from 0 in the order in which they first appear."""
    places, spellings = pd.factorize(issuers)
    names = np.array([single_name(each) for each in spellings], dtype=object)
    return np.asarray(pd.factorize(names)[0][places])


def solvency_ratios(positions: Positions) -> Floats:
    """Returns the ratio that stands in for the rating of an unrated insurer or bank, else NaN.

    A bank counts as 100%, and so does an insurer that has published none (Art. 180(6) to (8)).
    Only banks issue covered bonds.
    """
    supervised = np.isin(positions["issuer_kind"], (COVERED, BANK, INSURER))
    ratios = np.nan_to_num(positions["solvency_ratio"], nan=1.0)
    return np.where(supervised & (positions["credit_quality"] == UNRATED), ratios, np.nan)
