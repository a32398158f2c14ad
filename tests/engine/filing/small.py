"""A small company with all that its returns need. Its one portfolio is worth a million."""

from lidstone.engine.analyses.quarter import close_and_analyse
from lidstone.engine.api import load_close
from tests.engine.filing.runs import stored
from tests.engine.products.savers import toml
from tests.engine.solvency.closes import CAPITAL, supplied, table
from tests.folders import COMPANY, write_close

# Published identifiers: the LEI of GLEIF itself, and the ISINs of Apple and BAE Systems.
LEI, ISIN, OTHER_ISIN = "506700GE1G29325QX363", "US0378331005", "GB0002634946"
BOOKED = {"premiums_written": 900, "premiums_earned": 800, "claims": 500, "surrenders": 100}
EXPENSES = {"administrative": 1, "investment": 2, "claims": 4, "acquisition": 8, "overhead": 16}
FILING = {
    "lei": LEI,
    "country": "de",
    "language": "en",
    "accounting": "local_gaap",
    "year_end_month": 12,
    "sfcr_page": "UNDERTAKING WITH NO WEBSITE",
    "sfcr_file": "NOT PROVIDED/NOT AVAILABLE",
    "captive": False,
    "run_off": "no",
    "merger": False,
    "accounts": {"other_life": BOOKED | {"expenses": EXPENSES}},
    "annual": {"statutory": {"R0140": 70, "R0410": 30, "R0650": 80}, "shares_abroad": {}},
}
HELD = {"holder": "shareholders", "valuation_method": 1, "pledged": 9, "custody_country": "DE"}
ISSUED = HELD | {"issuer_lei": LEI, "issuer_sector": "L.64.19", "issuer_country": "DE"}
ISSUED |= {"issuer": "X", "credit_quality": 2, "custodian": "Keeper", "title": "A title"}
CASH = ISSUED | {"asset_id": "C", "class": "cash", "cic": "XT72", "market_value": 1.5e6}
BOND = ISSUED | {"asset_id": "B", "class": "bond", "cic": "DE21", "isin": ISIN, "coupon": 0.04}
BOND |= {"market_value": 1000, "nominal": 1000, "accrued_interest": 20, "acquisition_value": 990}
BOND |= {"issuer_kind": "corporate", "maturity_date": "2030-12-31"}
FUND = ISSUED | {"asset_id": "F", "class": "investment_fund", "cic": "LU41", "isin": OTHER_ISIN}
FUND |= {"market_value": 600, "quantity": 8, "acquisition_value": 500}


def small_run(folder, *assets, filing=FILING, overrides=(), **tables):
    section, rows = supplied({})
    settings = f"{COMPANY}capital = {toml(CAPITAL)}\nassets.file = 'assets.csv'\n{section}"
    settings += f"filing = {toml(filing)}\n" if filing else ""
    write_close(folder / "close", settings, **{"assets": table(CASH, *assets), "x": rows} | tables)
    close = load_close(folder / "close", overrides)
    return stored(folder / "run", close, close_and_analyse(close))
