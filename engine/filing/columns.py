"""The columns of the asset file that only a filing reads, and the cells that they fill.

Which asset needs which is in Annex II of Regulation 2023/894, and in EIOPA's validation rules.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ..core.schema import LARGEST_AMOUNT, Column, Kind, Unit

# Patterns for the last two characters of the CIC.
NONE, EVERY, ASSETS, DERIVATIVES = "", "..", "[0-9].", "[A-F]."
SHARES, BONDS, DATED = "[34].", "[1256].", "[12568].|7[49]"
AT_PAR, POOLED = "[12568].|7[2-9]", "7[123]|8[78]|95"
WITH_ISSUER = "[1-6].|7[2-49]|8[0-69]"
IN_GROUP = f"[2-6].|7[2-49]|8[0-69]|{DERIVATIVES}"
_IN_CUSTODY, _SWAPS = "[1-6].|7[2-49]", "D[123]"


class Form(Enum):
    TEXT = auto()
    OPTION = auto()
    LEI = auto()
    ISIN = auto()
    OTHER_CODE = auto()
    DATE = auto()
    NUMBER = auto()


@dataclass(frozen=True)
class Detail:
    """`asset` is its column in S.06.02, and `derivative` that in S.08.01.

    It is `needed` for some kinds of CIC, and left out for those to which it does not apply.
    """

    name: str
    meaning: str
    form: Form
    asset: str = ""
    derivative: str = ""
    needed: str = NONE
    applies: str = EVERY
    unit: Unit = Unit.NONE
    low: float = 0

    @property
    def column(self) -> Column:
        if self.form is Form.NUMBER:
            bounds = self.unit, self.low, LARGEST_AMOUNT
            return Column(
                self.name, Kind.NUMBER, self.meaning, *bounds, default=np.nan, blank=np.nan
            )
        return Column(self.name, Kind.TEXT, self.meaning, self.unit, default="", blank=0)


def _amount(
    name: str, meaning: str, asset: str, derivative: str, needed: str, applies: str, low: float = 0
) -> Detail:
    return Detail(name, meaning, Form.NUMBER, asset, derivative, needed, applies, Unit.AMOUNT, low)


def _for_all_with_issuer(name: str, meaning: str, form: Form, *cells: str) -> Detail:
    asset, derivative = (*cells, "")[:2]
    kinds = f"{WITH_ISSUER}|{DERIVATIVES}" if derivative else WITH_ISSUER
    return Detail(name, meaning, form, asset, derivative, kinds, kinds)


_TEXT, _OPTION, _NUMBER = Form.TEXT, Form.OPTION, Form.NUMBER
_TITLED, _RATED = f"{WITH_ISSUER}|9[0-46-9]|{DERIVATIVES}", f"{WITH_ISSUER}|{DERIVATIVES}"
_LOCATED, _BOUGHT = f"{_IN_CUSTODY}|9[0-46-9]", "[1-69]."
_LEAST = 1e-9

DETAILS = (
    Detail("isin", "Needed if the CIC names a country of listing", Form.ISIN),
    Detail("other_code", "In place of an ISIN, such as CUSIP/037833100", Form.OTHER_CODE),
    Detail(
        "title",
        "Name of the asset or contract; a property's address",
        _TEXT,
        "C0190",
        "C0360",
        _TITLED,
        f"{_TITLED}|09",
    ),
    _for_all_with_issuer(
        "legal_name",
        "Of the issuer or counterparty, if issuer names its group",
        _TEXT,
        "C0200",
        "C0260",
    ),
    _for_all_with_issuer(
        "issuer_lei", 'Of the issuer or counterparty, or "none"', Form.LEI, "C0210", "C0270"
    ),
    Detail(
        "group_lei",
        'Of its group, or "none", if legal_name is given',
        Form.LEI,
        "C0250",
        "C0340",
        NONE,
        IN_GROUP,
    ),
    _for_all_with_issuer(
        "issuer_sector", "NACE 2.1, such as L.64.19; before 2025-12-31 NACE 2", _OPTION, "C0230"
    ),
    _for_all_with_issuer("issuer_country", "ISO 3166 code, XA or EU", _OPTION, "C0270"),
    Detail(
        "custodian",
        'Its name, or "No custodian"; not asked from 2027',
        _TEXT,
        "C0120",
        "",
        _IN_CUSTODY,
        _IN_CUSTODY,
    ),
    Detail("custodian_lei", 'Its LEI, or "none"', Form.LEI, "C0121", "", NONE, _IN_CUSTODY),
    Detail(
        "custody_country",
        "ISO 3166 code; where a property stands",
        _OPTION,
        "C0110",
        "",
        _LOCATED,
        _LOCATED,
    ),
    Detail(
        "quantity",
        "Number of shares or units",
        _NUMBER,
        "C0130",
        "",
        SHARES,
        SHARES,
        Unit.NUMBER,
        _LEAST,
    ),
    _amount(
        "accrued_interest",
        "The part of the market value that it is",
        "C0180",
        "",
        f"{DATED}|73",
        f"{AT_PAR}|{SHARES}",
        -LARGEST_AMOUNT,
    ),
    _amount("acquisition_value", "Without accrued interest", "C0160", "", _BOUGHT, f"{_BOUGHT}|09"),
    Detail(
        "maturity_date",
        "Also where maturity_years is given",
        Form.DATE,
        "C0390",
        "C0430",
        f"{DATED}|{DERIVATIVES}",
        f"{DATED}|{DERIVATIVES}",
    ),
    Detail(
        "modified_duration",
        "If not that which the run computed",
        _NUMBER,
        "C0360",
        "C0230",
        BONDS,
        f"{BONDS}|4.|{DERIVATIVES}",
        Unit.YEARS,
        -1_000,
    ),
    Detail(
        "valuation_method",
        "The option, such as 1 for a quoted price",
        _OPTION,
        "C0150",
        "C0250",
        EVERY,
    ),
    Detail("pledged", "The option, such as 9 for no collateral", _OPTION, "C0100", "", ASSETS),
    Detail(
        "portfolio_type", "The option, if the holder does not tell it", _OPTION, "C0060", "C0060"
    ),
    Detail("fund_number", "Of an internal fund, if not the holder's name", _TEXT, "C0070", "C0070"),
    Detail(
        "look_through_approach",
        "The option for a fund; needed for a unit-linked one",
        _OPTION,
        "C0292",
        "",
        "4.",
        "4.",
    ),
    Detail("external_rating", "As the agency writes it", _TEXT, "C0320", "C0290", NONE, _RATED),
    Detail("rating_agency", "Its name in EIOPA's list", _OPTION, "C0330", "C0300", NONE, _RATED),
    Detail("bail_in", "The option", _OPTION, "C0293"),
    Detail(
        "regional_listing",
        "The option, for a regional government",
        _OPTION,
        "C0294",
        "",
        NONE,
        "1[34]",
    ),
    Detail("crypto_asset", "The option, such as 5 for none", _OPTION, "C0295"),
    Detail("property_type", "The option", _OPTION, "C0296", "", NONE, "9."),
    Detail("property_location", "The option", _OPTION, "C0297", "", NONE, "9."),
    Detail("infrastructure", "The option, such as 1 for none", _OPTION, "C0300", "", ASSETS),
    Detail(
        "trade_id", 'The unique transaction identifier, or "No ID"', _TEXT, "", "C0041", DERIVATIVES
    ),
    Detail("underlying", "Its code, such as ISIN/… or CAU/INDEX/…", Form.OTHER_CODE, "", "C0090"),
    Detail(
        "derivative_use",
        "The option, such as 2 for a macro hedge",
        _OPTION,
        "",
        "C0110",
        DERIVATIVES,
    ),
    _amount(
        "contract_notional",
        "In contract_currency, if not the nominal, times any strike",
        "",
        "C0131",
        DERIVATIVES,
        EVERY,
    ),
    Detail(
        "contract_currency",
        "Of that notional; needed in a foreign currency",
        _OPTION,
        "",
        "C0370",
        DERIVATIVES,
    ),
    Detail(
        "buyer_seller",
        "The option, if there is no side",
        _OPTION,
        "",
        "C0140",
        "[A-DF].",
        "[A-DF].",
    ),
    _amount("premium_paid", "Since the start", "", "C0150", "[BC].", "[BCDF]."),
    _amount("premium_received", "Since the start", "", "C0160", "[BC].", "[BCDF]."),
    Detail(
        "contracts",
        "Number of contracts",
        _NUMBER,
        "",
        "C0170",
        DERIVATIVES,
        EVERY,
        Unit.NUMBER,
        _LEAST,
    ),
    Detail(
        "contract_size",
        "Of a future or an option",
        _NUMBER,
        "",
        "C0180",
        "[ABC].|F2",
        EVERY,
        Unit.NUMBER,
        _LEAST,
    ),
    _amount("maximum_loss", "Of a credit derivative, if it is unwound", "", "C0190", "F.", "F."),
    _amount("swap_outflow", "Delivered in the period", "", "C0200", f"{_SWAPS}|F[34]", EVERY),
    _amount("swap_inflow", "Received in the period", "", "C0210", f"{_SWAPS}|F[34]", EVERY),
    Detail("swap_delivered", "What is delivered, in words", _TEXT, "", "C0450", _SWAPS, _SWAPS),
    Detail("swap_received", "What is received, in words", _TEXT, "", "C0460", _SWAPS, _SWAPS),
    Detail(
        "trade_date",
        "On which the contract's obligations began",
        Form.DATE,
        "",
        "C0220",
        DERIVATIVES,
    ),
    Detail(
        "trigger_value", "The strike, price or rate", _TEXT, "", "C0390", NONE, "[ABCEF].|D[124-9]"
    ),
    Detail("unwind_trigger", "The option, such as 9 for none", _OPTION, "", "C0400", DERIVATIVES),
)
