"""Reads a stored run as a supervisory return, and finds all that is missing in one go."""

import io

import pandas as pd

from ..assets.cic import is_of
from ..assets.credit import single_name
from ..core.faults import Fault, InputError
from ..filing import asset_lists
from ..filing.accounts import premiums_and_claims
from ..filing.basic_information import Submission, basic_information, last_year_end
from ..filing.cautions import cautions
from ..filing.columns import DETAILS
from ..filing.computed import computed_tables
from ..filing.content import content
from ..filing.health_catastrophe import catastrophe_tables
from ..filing.long_term_measures import measures_tables
from ..filing.settings import FilingSettings
from ..filing.sources import Sources
from ..filing.tables import Return, Table
from ..filing.taxonomy import entry_point, first_day
from .asset_table import read_asset_table
from .close_folder import read_stored_settings
from .close_settings import CloseSettings
from .files import CLOSE_FILE, Files
from .filing_assets import check_shared_codes, read_listed
from .filing_holdings import LookThroughReader
from .stored_run import ASSETS, RESULTS, StoredRun

_LINKED_TOLERANCE = 1e-3
_NO_SUCH_ASSETS, _BELOW_THRESHOLD = "2", "3"
# The law asks for these of every asset that they apply to, but no validation rule does.
_EXPECTED = {
    "S.06.02": (
        *("bail_in", "regional_listing", "crypto_asset", "property_type", "property_location"),
        "external_rating",
    ),
    "S.08.01": ("trigger_value", "modified_duration", "external_rating"),
}


def read_return(run: StoredRun, *, annual: bool, submission: Submission | None = None) -> Return:
    """Return the quarterly or annual return of a run. Raises InputError with every fault found.

    Without a `submission`, it is a first one, dated on the day of the run.
    """
    files, settings = read_stored_settings(run)
    sources = _sources(run, settings, annual=annual)
    rows = _listed_positions(sources, run, files, settings)
    by_assets, reasons = _asset_tables(sources, files, rows)
    submission = submission or Submission(run.manifest.created.date())
    tables = [basic_information(sources, submission), *computed_tables(sources, _leis(rows))]
    if "S.05.01" not in sources.not_reported:
        tables.append(premiums_and_claims(sources))
    if annual:
        tables += [*measures_tables(sources), *catastrophe_tables(sources)]
    filled = [t for t in (*tables, *by_assets) if t.grid.template not in sources.not_reported]
    contents, unfilled = content(sources, {each.grid.template for each in filled}, reasons)
    sources.log.raise_if_any()
    assert sources.filing.lei
    return Return(
        sources.entry_point,
        run.results.company,
        sources.filing.lei,
        run.results.valuation_date,
        run.results.currency,
        run.manifest.created,
        run.manifest.versions["lidstone"],
        sorted([contents, *filled], key=lambda each: each.grid.code),
        unfilled,
        [*cautions(sources), *sources.notes],
    )


def returns_offered(run: StoredRun) -> tuple[bool, bool]:
    """Return whether a run has [filing], and whether it also ends a financial year."""
    if RESULTS not in run.manifest.outputs:
        return False, False
    try:
        settings = read_stored_settings(run)[1]
    except InputError:  # its stored inputs were changed, which `verify` reports
        return False, False
    if not (filing := settings.filing):
        return False, False
    day = settings.valuation_date
    return True, day == last_year_end(day, filing.year_end_month or 12)


def _sources(run: StoredRun, settings: CloseSettings, *, annual: bool) -> Sources:
    results, day = run.results, run.results.valuation_date
    if not (results.solvency and settings.capital):
        cause = "is missing; a return needs the assets and the solvency ratio"
        raise InputError(Fault(CLOSE_FILE, cause, key="capital"))
    sources = Sources(
        entry_point(max(day, first_day()), annual=annual),
        results,
        results.solvency,
        settings,
        settings.curve,
        settings.filing or FilingSettings(),
        CLOSE_FILE,
    )
    if day < first_day():
        sources.refuse("valuation_date", f"is before {first_day()}, when taxonomy 2.8.2 began")
    supplied = settings.capital.supplied
    keys = ["non_life", "linear_mcr", "health_nslt", "health_provisions", "health_risk_margin"]
    for key in [*keys, "health"] if annual else keys:
        if getattr(supplied, key):
            cause = "stands for business whose templates Lidstone cannot fill"
            sources.refuse(f"capital.supplied.{key}", cause)
    if not results.solvency.balance_sheet.of_which:
        cause = "is of a release that could not file; add what is listed here, and close again"
        sources.log.add(Fault(RESULTS, cause))
    return sources


def _listed_positions(
    sources: Sources, run: StoredRun, files: Files, settings: CloseSettings
) -> pd.DataFrame:
    """Return the rows of S.06.02 and S.08.01: the company's own, and then the unit-linked."""
    assert settings.assets
    parts, home, durations = [], settings.currency, _durations(run)
    for name in settings.assets.file:
        table, held = read_asset_table(files.read(name), list(settings.fund or {}), home)
        parts.append(read_listed(sources, table, held, durations, linked=False))
    owed = sources.solvency.balance_sheet.assets["unit_linked"]
    is_due = owed and {"S.06.02", "S.06.03"} - set(sources.not_reported)
    if linked := sources.need("linked_assets") if is_due else sources.filing.linked_assets:
        table, held = read_asset_table(files.read(linked), None, home)
        if abs((total := held.market_value.sum()) - owed) > _LINKED_TOLERANCE * owed:
            cause = f"adds up to {total:,.2f}, but the unit-linked policies' funds to {owed:,.2f}"
            sources.log.add(Fault(linked, cause, column="market_value"))
        parts.append(read_listed(sources, table, held, {}, linked=True))
    rows = pd.concat(parts, ignore_index=True)
    if not len(sources.log):
        check_shared_codes(sources, rows)
    return rows


def _durations(run: StoredRun) -> dict[str, float]:
    """Return each bond's relative fall in value for a rise in rates, in years."""
    if ASSETS not in run.manifest.outputs:
        return {}
    columns = ["asset_id", "class", "market_value", "rate_sensitivity"]
    table = pd.read_parquet(io.BytesIO(run.output(ASSETS).data), columns=columns)
    table = table[table["class"].isin(["bond", "securitisation"]) & (table["market_value"] > 0)]
    years = 100 * table["rate_sensitivity"] / table["market_value"]
    return dict(zip(table["asset_id"], years, strict=True))


def _asset_tables(
    sources: Sources, files: Files, rows: pd.DataFrame
) -> tuple[list[Table], dict[str, str]]:
    """Return the lists that are due, and the reasons in S.01.01 that follow from the assets."""
    assets, derivatives = rows[~rows["derivative"]], rows[rows["derivative"]]
    funds, tables, reasons = assets[is_of(assets["cic"], "4.")], list[Table](), {}
    if not len(derivatives):
        reasons["S.08.01"] = _NO_SUCH_ASSETS
    if not asset_lists.look_through_is_due(sources, funds):
        reasons["S.06.03"] = _BELOW_THRESHOLD if len(funds) else _NO_SUCH_ASSETS
    elif "S.06.03" not in sources.not_reported:
        holdings = LookThroughReader(sources, files).holdings(funds)
        tables.append(asset_lists.funds_looked_through(sources, holdings))
    is_listed, structured = "S.06.02" not in sources.not_reported, is_of(assets["cic"], "[56].")
    if is_listed and not asset_lists.structured_products_are_due(sources, assets[structured]):
        reasons["S.07.01"] = _BELOW_THRESHOLD if structured.any() else _NO_SUCH_ASSETS
    if is_listed and len(assets) and not len(sources.log):
        tables += asset_lists.list_of_assets(sources, assets)
        _note_empty_columns(sources, "S.06.02", assets)
    if len(derivatives) and not len(sources.log):
        tables += asset_lists.open_derivatives(sources, derivatives)
        _note_empty_columns(sources, "S.08.01", derivatives)
    return tables, reasons


def _note_empty_columns(sources: Sources, template: str, rows: pd.DataFrame) -> None:
    empty = []
    for detail in (each for each in DETAILS if each.name in _EXPECTED[template]):
        values = rows[detail.name][is_of(rows["cic"], detail.applies)]
        if len(values) and (values.isna() | (values == "")).all():
            code = detail.asset if template == "S.06.02" else detail.derivative
            empty.append(f"{code} ({detail.name})")
    if empty:
        sources.notes.append(f"{template} is empty in {', '.join(empty)}, which no file gives.")


def _leis(rows: pd.DataFrame) -> dict[str, str]:
    """Return the LEI of each single name that the asset files give one for."""
    is_itself = rows["legal_name"] == rows["issuer"]
    leis = rows["group_lei"].mask(is_itself & (rows["group_lei"] == ""), rows["issuer_lei"])
    pairs = dict.fromkeys(zip(rows["issuer"], leis, strict=True))
    return {single_name(name): lei for name, lei in pairs if lei}
