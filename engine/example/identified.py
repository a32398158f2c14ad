"""What a filing needs of the example's assets. Each identifier says that it is synthetic."""

import zlib
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ..assets.cic import is_of
from ..assets.ratings import UNRATED, assessment
from ..filing import columns as kinds
from ..filing.asset_lists import NACE_2_1_FROM

_CICS = {
    "cash": "XT72",
    "deposit": "XT73",
    "bond": "DE21",
    "equity": "DE31",
    "property": "XT91",
    "loan": "XT81",
    "mortgage": "XT88",
    "securitisation": "LU64",
    "investment_fund": "LU44",
    "swap": "XTD1",
    "swaption": "XTC6",
    "equity_option": "XTC1",
    "fx_forward": "XTE2",
}
_BOND_CICS = {"eea_government": "DE11", "regional_government": "DE13", "covered": "DE27"}
# By kind of CIC: the sector in NACE 2.1, and in NACE 2. All others make machines.
_SECTORS = {
    "1.": ("P8411", "O8411"),
    "27|7.": ("L6419", "K6419"),
    "4.": ("L6630", "K6630"),
    "6.": ("L6499", "K6499"),
}
_LETTERS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
_CUSTODIAN, _MANAGER = "Custodian bank", "Fund manager"


def synthetic_lei(name: str) -> str:
    """Return an LEI with right check digits, under a prefix that no issuer of LEIs has."""
    from stdnum.iso7064 import mod_97_10  # here, so that the API loads without it

    code = f"0000SYNTHETIC{zlib.crc32(name.encode()) % 100_000:05}"
    return f"{code}{mod_97_10.calc_check_digits(code)}"


def synthetic_isin(number: int) -> str:
    """Return an ISIN with a right check digit, of a country that does not exist."""
    from stdnum import isin

    code = f"XXSYN{number:06}"
    return f"{code}{isin.calc_check_digit(code)}"


def classified(assets: pd.DataFrame) -> pd.DataFrame:
    """Return the assets with what S.06.03 needs of a fund's holdings."""
    given = assets.reindex(columns=["issuer_kind", "equity_type", "currency"])
    cic = given["issuer_kind"].map(_BOND_CICS).where(assets["class"] == "bond")
    cic = cic.astype("str").fillna(assets["class"].map(_CICS)).fillna("")
    is_american = (given["currency"] == "USD") & is_of(cic, "[23].")
    cic = cic.mask(is_american, "US" + cic.str[2:])
    cic = cic.mask((given["equity_type"] == "type_2") & is_of(cic, "3."), "XL31")
    country = pd.Series(np.where(is_american, "US", "DE"), assets.index)
    return assets.assign(cic=cic, issuer_country=country.where(is_of(cic, kinds.WITH_ISSUER)))


def identified(assets: pd.DataFrame, day: date, first_number: int = 1) -> pd.DataFrame:
    """Return the assets with all that S.06.02 and S.08.01 need. ISINs count from `first_number`."""
    rows = classified(assets)
    terms = ["issuer", "credit_quality", "coupon", "fixing", "nominal", "maturity_years"]
    given = rows.reindex(columns=[*terms, "coupons_per_year", "book_value", "strike"])

    def where(pattern: str, values: Any, listing: str = "..") -> "pd.Series[Any]":
        return pd.Series(values, rows.index).where(is_of(rows["cic"], pattern, listing))

    name = given["issuer"].astype("str").mask(is_of(rows["cic"], "4."), _MANAGER)
    rated = f"{kinds.BONDS}|{kinds.DERIVATIVES}"
    rating = where(rated, given["credit_quality"].map(_letters, na_action="ignore"))
    times = given["coupons_per_year"].astype(float).fillna(1)
    elapsed = -given["maturity_years"].fillna(0) % (1 / times)
    accrued = given["nominal"] * given["coupon"].fillna(given["fixing"]) * elapsed
    sector = pd.Series("C2899", rows.index)
    for pattern, (new, old) in _SECTORS.items():
        sector[is_of(rows["cic"], pattern)] = new if day >= NACE_2_1_FROM else old
    numbers = range(first_number, first_number + len(rows))
    columns = {
        "isin": where("[1-6].", list(map(synthetic_isin, numbers)), "[^X]."),
        "title": where("..", "Synthetic " + rows["class"] + " " + rows["asset_id"]),
        "legal_name": where("4.", name),
        "issuer_lei": name.map(synthetic_lei, na_action="ignore"),
        "issuer_sector": where(kinds.WITH_ISSUER, sector),
        "custodian": where("[1-6].", _CUSTODIAN).fillna(where("7.", "No custodian")),
        "custodian_lei": where("[1-6].", synthetic_lei(_CUSTODIAN)),
        "custody_country": where("[1-79].", "DE"),
        "quantity": where(kinds.SHARES, np.ceil(given["book_value"] / 50)),
        "accrued_interest": where(f"{kinds.DATED}|73", accrued.round(2)),
        "acquisition_value": where("[1-69].", given["book_value"]),
        "maturity_date": _dates(day, given["maturity_years"]),
        "valuation_method": where("[1-6].", "1", "[^X].").fillna(where("..", "3")),
        "pledged": where(kinds.ASSETS, "9"),
        "external_rating": rating,
        "rating_agency": where(rated, "Other nominated ECAI").where(rating.notna()),
        "bail_in": where("2.", "2").fillna(where(kinds.ASSETS, "9")),
        "regional_listing": where("13", "2"),
        "crypto_asset": where(kinds.ASSETS, "5"),
        "property_type": where("9.", "3"),
        "property_location": where("9.", "2"),
        "infrastructure": where(kinds.ASSETS, "1").mask(name.str.startswith("Project"), "19"),
    }
    if is_of(rows["cic"], kinds.DERIVATIVES).any():
        columns |= {
            "trade_id": where(kinds.DERIVATIVES, "SYNTHETIC" + rows["asset_id"]),
            "derivative_use": where(kinds.DERIVATIVES, "2"),
            "trade_date": where(kinds.DERIVATIVES, str(day.replace(day=1))),
            "unwind_trigger": where(kinds.DERIVATIVES, "9"),
            "contracts": where(kinds.DERIVATIVES, 1),
            "contract_size": where("C1", given["nominal"]).fillna(where("C.", 1)),
            "trigger_value": where("C1", given["strike"]).fillna(where("C6|D.", given["coupon"])),
            "modified_duration": where("D.", _annuity(given).round(2)),
            "contract_notional": where("E.", given["nominal"]),  # the leg in euros
            "contract_currency": where("E.", "EUR"),
            "premium_paid": where("C.", given["book_value"]),
            "premium_received": where("C.", 0),
            "swap_outflow": where("D.", 0),
            "swap_inflow": where("D.", 0),
            "swap_delivered": where("D.", "Floating rate in EUR"),
            "swap_received": where("D.", "Fixed rate in EUR"),
        }
    return rows.assign(**columns)


def _annuity(swaps: pd.DataFrame) -> "pd.Series[float]":
    """Return the duration of each swap's fixed leg at par, in years."""
    rate = swaps["coupon"].astype(float)
    return (1 - (1 + rate) ** -swaps["maturity_years"].astype(float)) / rate


def _letters(quality: object) -> str | None:
    found = assessment(str(quality))
    return _LETTERS[found.step] if found and found.step != UNRATED else None


def _dates(day: date, years: "pd.Series[float]") -> "pd.Series[str]":
    """Return the days that are so many years away, in months of 30 days."""
    months, days = np.divmod((360 * years.fillna(0)).round().to_numpy(int), 30)
    firsts = np.datetime64(day, "M") + (months + 1) * np.timedelta64(1, "M")
    ends = firsts + (days - 1) * np.timedelta64(1, "D")
    return pd.Series(ends.astype(str), years.index).where(years.notna())
