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
HELD |= {"infrastructure": 1}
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


def varied_run(folder, overrides=()):
    """A company with what the example lacks, such as participations and ancillary own funds."""
    loan = BOND | {"class": "loan", "isin": "", "accrued_interest": 0}
    lent = {"P": (100, "XT86"), "A": (200, "XT87"), "O": (800, "XT84")}
    share = FUND | {"class": "equity", "cic": "XL31", "isin": ""}
    put = ISSUED | {"asset_id": "U", "class": "equity_option", "cic": "XTC1", "market_value": 100}
    put |= {"nominal": 5000, "strike": 0.9, "maturity_date": "2028-12-31", "option_type": "put"}
    put |= {"side": "buy", "equity_type": "type_1", "margining": "bilateral", "trade_id": "No ID"}
    put |= {"derivative_use": 2, "premium_paid": 90, "premium_received": 0, "contracts": 1}
    put |= {"contract_size": 5000, "trade_date": "2026-01-15", "unwind_trigger": 9}
    own_funds = {"subordinated_tier_1": 900, "subordinated_tier_3": 500, "share_capital": 1e5}
    own_funds |= {"ancillary_tier_2": 40, "ancillary_tier_3": 20}
    annual = {"tax_asset_from_losses": 70, "mortgage_losses": 5, "type_2_mortgage_losses": 3}
    filing = FILING | {"annual": FILING["annual"] | annual | {"add_on_type": "c"}}
    filing |= {"ancillary_tier_2": {"R0340": 30, "R0350": 10}, "ancillary_tier_3": {"R0350": 20}}
    filing |= {"small_and_non_complex": False, "long_term_equity": "171b"}
    filing |= {"meets_scr_without_long_term_equity": True}
    return small_run(
        folder,
        BOND,
        BOND | {"asset_id": "N", "cic": "XL52", "isin": "", "market_value": 99, "nominal": 80},
        *(
            loan | {"asset_id": k, "market_value": v, "nominal": v, "cic": c}
            for k, (v, c) in lent.items()
        ),
        loan
        | {"asset_id": "M", "class": "mortgage", "market_value": 400, "nominal": 400}
        | {"cic": "XT88", "property_value": 900},
        share | {"asset_id": "S", "equity_type": "strategic_type_2"},
        share | {"asset_id": "L", "equity_type": "long_term_type_1"},
        share | {"asset_id": "I", "equity_type": "infrastructure"},
        HELD
        | {"asset_id": "H", "class": "property", "cic": "XT93", "market_value": 700}
        | {"title": "An address", "acquisition_value": 300},
        CASH | {"asset_id": "D", "market_value": -50},
        FUND | {"look_through": "inner.csv"},
        put,
        filing=filing,
        overrides=[
            f"capital.own_funds={toml(own_funds)}",
            "capital.supplied={add_on = 300}",
            "capital.other={intangibles = 10, assets = 20, liabilities = 30}",
            "capital.tax={rate = 0.25, net_assets = 1e6, future_profits = 1e6}",
            *overrides,
        ],
        inner=table(ISSUED | {"asset_id": "K", "class": "cash", "market_value": 1}),
    )
