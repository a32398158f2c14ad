"""What the standard formula needs to know of an issuer or a share."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator

IssuerKind = Literal["corporate", "covered", "eea_government", "other_government"]
_Quality = Literal["0", "1", "2", "3", "4", "5", "6", "unrated"]
CreditQuality = Annotated[_Quality, BeforeValidator(str)]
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
QUALITIES: tuple[str, ...] = get_args(_Quality)
EQUITY_TYPES: tuple[str, ...] = get_args(EquityType)
CORPORATE, COVERED, EEA_GOVERNMENT, OTHER_GOVERNMENT = range(len(ISSUER_KINDS))
UNRATED = QUALITIES.index("unrated")


def single_name(issuer: str) -> str:
    """Spellings that differ only in case or spacing are one name."""
    return " ".join(issuer.split()).casefold()
