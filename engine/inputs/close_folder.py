"""Reads a close folder, and finds all of its faults in one go."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ..core.faults import Fault, SettingError, suggest
from ..core.pointers import leaves
from ..market.curves.curve import Curve
from ..market.curves.risk_free import CurveSettings, RiskFree
from ..market.interest_shocks import Direction, shocked_curve
from ..market.market import Market
from ..market.scenarios.paths import ScenarioRequirements
from ..results.results import Results
from ..rules.rules import Rules
from ..valuation.portfolio import Portfolio
from . import limits
from .asset_curves import read_foreign_curves, read_inflation
from .capital import capital_faults
from .close_settings import CloseSettings
from .curves import beyond_the_curve, read_risk_free
from .empty_portfolios import emptiness_faults
from .files import CLOSE_FILE, Borrowed, Copies, Files
from .funds import read_funds, read_positions
from .holdings import Holdings
from .lapse_model import read_lapse_model
from .layout import Layout
from .loaded_close import LoadedClose
from .market import read_esg
from .orsa_plan import check_plan
from .other_assets import with_other_assets
from .period import Exits, Ledger, read_exits, read_ledger
from .portfolio import read_portfolio
from .reading import Reading, tables_in
from .settings import apply_overrides, as_applied, read_toml, validate
from .stored_run import StoredRun
from .what_ifs import check_questions, has_questions


def load_close(folder: str | Path, overrides: Sequence[str] = ()) -> LoadedClose:
    """Read and check a close folder. Raises InputError with every fault found.

    Each override is KEY=VALUE, as for `lidstone run --set`.
    """
    home = _folder_of(Path(folder))
    return replace(read_close(Files(home), overrides), folder=home.absolute())


def with_overrides(close: LoadedClose, more: Sequence[str]) -> LoadedClose:
    """Returns the close with more overrides, read again from the same bytes."""
    return read_close(Copies.of(close.files), [*close.overrides, *more])


def with_settings(
    close: LoadedClose, settings: Sequence[str], files: Files | None = None
) -> LoadedClose:
    """Return the close with each KEY=VALUE, for a question. Only what they reach is read again.

    The close must be as it was read, since its market and assets come from its files again. It has
    no lapse model and no previous run. `files` are those of the close, by default.
    """
    if not settings:
        return close
    document = deepcopy(dict(close.document))
    _override(document, settings)
    lent = Borrowed(files or Copies.of(close.files))
    return _read(lent, document, [*close.overrides, *settings], like=close)


def with_questions(
    close: LoadedClose,
    sensitivities: Sequence[Mapping[str, Any]],
    reverse_stresses: Sequence[Mapping[str, Any]],
    *,
    standard: bool,
) -> LoadedClose:
    """Return the close with these questions, checked, in place of its own. With none, it keeps
    its own, or takes the standard set."""
    if has_questions(close) and not (sensitivities or reverse_stresses or standard):
        return close
    document = {
        **close.document,
        "standard_sensitivities": standard or not (sensitivities or reverse_stresses),
        "sensitivity": [dict(each) for each in sensitivities],
        "reverse_stress": [dict(each) for each in reverse_stresses],
    }
    settings = validate(CloseSettings, document, CLOSE_FILE)
    asked = replace(close, settings=settings, document=document)
    files = Copies.of(close.files, close.folder)
    check_questions(asked, partial(with_settings, files=files))
    return replace(asked, files={**files.read_so_far, **close.files})


def close_files(path: Path, within: Path | None = None) -> Files:
    return Files(_folder_of(path), within)


def _folder_of(path: Path) -> Path:
    """Return the close folder, which a user may also name by its close.toml."""
    return path.parent if path.name == CLOSE_FILE else path


def read_run(
    run: StoredRun, more: Sequence[str] = (), *, with_previous: bool = True
) -> LoadedClose:
    """Returns the close as it was run, from the stored inputs alone, with `more` overrides."""
    files, overrides = run.inputs(), [as_applied(each) for each in run.manifest.overrides]
    overrides += more
    document = _document(files, overrides)
    if not with_previous:
        document.pop("previous", None)
    return read_document(files, document, overrides)


def load_without_previous(folder: Path, overrides: Sequence[str] = ()) -> LoadedClose:
    """Return a folder's close without the previous run, which then need not exist."""
    files = close_files(folder)
    document = _document(files, overrides)
    document.pop("previous", None)
    return read_document(files, document, overrides)


def read_stored_settings(run: StoredRun) -> tuple[Files, CloseSettings]:
    """Returns a run's stored inputs, ready to be read, and its settings. It reads no policy."""
    files = run.inputs()
    document = _document(files, [as_applied(each) for each in run.manifest.overrides])
    files.layouts = _layouts(Reading(files, document), document)
    return files, validate(CloseSettings, document, CLOSE_FILE)


def read_close(files: Files, overrides: Sequence[str] = ()) -> LoadedClose:
    return read_document(files, _document(files, overrides), overrides)


def _document(files: Files, overrides: Sequence[str]) -> dict[str, Any]:
    document = read_toml(files.read(CLOSE_FILE))
    _override(document, overrides)
    return document


def _override(document: dict[str, Any], overrides: Sequence[str]) -> None:
    _switch_scenario_source(document, overrides)
    _switch_va(document, overrides)
    apply_overrides(document, overrides)


def read_document(
    files: Files, document: Mapping[str, Any], overrides: Sequence[str]
) -> LoadedClose:
    close = _read(files, document, overrides)
    check_questions(close, partial(with_settings, files=files))
    check_plan(close, files, partial(with_settings, files=files))
    return close


def _read(
    files: Files,
    document: Mapping[str, Any],
    overrides: Sequence[str],
    like: LoadedClose | None = None,
) -> LoadedClose:
    """Return the close of a document. If it is a question about `like`, it shares its parts."""
    reading = Reading(files, document)
    known = _unchanged_portfolios(like, document) if like else {}

    files.layouts = _layouts(reading, document)
    reading.log.raise_if_any()  # without them, every other message could mislead

    # Each part is read from the document itself, so that a fault in one hides none in another.
    settings = None
    with reading.part():
        settings = validate(CloseSettings, document, CLOSE_FILE)
        rules = Rules.chosen(settings.rules, settings.valuation_date)
        reading.log.add(*_company_va_faults(settings, rules))
    risk_free = _read_curve(reading, document)
    read = {
        name: portfolio
        for name, section in tables_in(document, "portfolio").items()
        if (portfolio := known.get(name) or read_portfolio(reading, name, section))
    }
    empty = {name: each for name, each in read.items() if not len(each.population)}
    portfolios = {name: each for name, each in read.items() if name not in empty}
    assets = read_positions(reading, document)
    funds = read_funds(reading, document, portfolios, assets)
    if settings:
        reading.log.add(
            *capital_faults(
                settings, portfolios, settings.portfolio, has_assets=bool(settings.assets)
            )
        )
        are_all = len(empty) == len(settings.portfolio)
        reading.log.add(*emptiness_faults(settings, empty, portfolios, files, are_all=are_all))
        assets = assets and with_other_assets(assets, settings)
    wanted = [
        *(p.requirements for p in portfolios.values()),
        *(f.requirements for f in funds.values()),
    ]
    requirements, esg = ScenarioRequirements.covering(wanted), None
    if risk_free:
        causes = beyond_the_curve(risk_free.curve, portfolios, assets, requirements)
        reading.log.add(*(Fault(document["curve"]["file"], cause) for cause in causes))
    curve, lapses = risk_free.curve if risk_free else None, None
    if "lapse_model" in document and not like:
        lapses = read_lapse_model(reading, document["lapse_model"], curve)
    if "scenarios" in document:
        shocked = []
        if risk_free and requirements and "capital" in document and not len(reading.log):
            shocked = [shocked_curve(risk_free, direction, rules) for direction in Direction]
        esg = read_esg(reading, document["scenarios"], curve, requirements, shocked)
    market = risk_free and Market(risk_free, esg)
    if market and settings and settings.assets and assets:
        held = [assets, *filter(None, (each.linked_assets for each in portfolios.values()))]
        with reading.part("assets"):
            own = files.read(settings.curve.file)
            foreign = read_foreign_curves(files, settings.assets, own, held)
            market = replace(
                market, foreign=foreign, inflation=read_inflation(files, settings.assets)
            )
    if settings and settings.filing and (linked := settings.filing.linked_assets) and not like:
        with reading.part():  # so that the run stores them, for its filing
            Holdings(files, reading.currency, capital=False).of(linked)
    commentary = _read_commentary(reading, settings.commentary if settings else None)
    previous = _read_previous(reading, settings) if settings and not like else None
    period = _read_period(reading, settings) if settings and not like else (None, None)
    if not (len(reading.log) or like):
        reading.log.add(*_idle_layouts(files, document))
    reading.log.raise_if_any()
    assert market
    assert settings
    close = (settings, rules, market, portfolios, assets)
    return LoadedClose(
        *close,
        files.read_so_far,
        document,
        tuple(overrides),
        lapses,
        previous,
        commentary,
        empty,
        *period,
    )


def _unchanged_portfolios(close: LoadedClose, document: Mapping[str, Any]) -> dict[str, Portfolio]:
    if any(document.get(key) != close.document.get(key) for key in ("table", "valuation_date")):
        return {}
    before, after = (tables_in(each, "portfolio") for each in (close.document, document))
    return {n: each for n, each in close.portfolios_read.items() if before[n] == after.get(n)}


def _switch_scenario_source(document: dict[str, Any], overrides: Sequence[str]) -> None:
    """An override cannot remove a key, so one that names a file or a model displaces the other."""
    section = document.get("scenarios")
    overridden = {override.partition("=")[0].strip() for override in overrides}
    for key, displaced in {"file": ("model", "count"), "model": ("file",)}.items():
        if isinstance(section, dict) and f"scenarios.{key}" in overridden:
            for other in displaced:
                section.pop(other, None)


def _switch_va(document: dict[str, Any], overrides: Sequence[str]) -> None:
    """Likewise, an override that turns the VA off, or gives it in one way, displaces the others."""
    section, typed = document.get("curve"), ["".join(each.split()) for each in overrides]
    for start, displaced in {
        "curve.volatility_adjustment=false": ("va", "company_va"),
        "curve.va=": ("company_va",),
        "curve.company_va": ("va",),
    }.items():
        if isinstance(section, dict) and any(each.startswith(start) for each in typed):
            for other in displaced:
                section.pop(other, None)


def _layouts(reading: Reading, document: Mapping[str, Any]) -> dict[str, Layout]:
    layouts = {}
    for name, section in tables_in(document, "table").items():
        with reading.part():
            layouts[name] = validate(Layout, section, CLOSE_FILE, f"table.{name}")
    return layouts


def _idle_layouts(files: Files, document: Mapping[str, Any]) -> Iterator[Fault]:
    named = [value for _, value in leaves({**document, "table": None})]
    for name in files.layouts:
        if name not in files.read_so_far and name not in named:
            cause = f"no setting names it; {suggest(name, files.read_so_far)}"
            yield Fault(CLOSE_FILE, cause, key=f"table.{name}")


def _company_va_faults(settings: CloseSettings, rules: Rules) -> Iterator[Fault]:
    if (given := settings.curve.company_va) is None:
        return
    key = "curve.company_va"
    if not rules.value("curve", "company_va"):
        yield Fault(CLOSE_FILE, "belongs to the rules of 2027; until then, give curve.va", key=key)
    if given.sensitivity_ratio is None and not settings.assets:
        yield Fault(CLOSE_FILE, "needs [assets], or a sensitivity_ratio", key=key)
    if given.country_spread is not None and settings.currency != "EUR":
        yield Fault(CLOSE_FILE, "applies to the euro only", key=f"{key}.country_spread")


def _read_commentary(reading: Reading, name: str | None) -> str:
    with reading.part():
        if name:
            file = reading.files.read(name)
            if len(file.data) > limits.COMMENTARY_BYTES:
                raise file.refuse(f"has more than {limits.COMMENTARY_BYTES:,} bytes")
            text, encoding = file.utf8()
            file.reading = f"Text in {encoding}"
            return "\n".join(text.decode().splitlines())
    return ""


def _read_period(reading: Reading, settings: CloseSettings) -> tuple[Ledger | None, Exits | None]:
    ledger = exits = None
    with reading.part():
        if settings.ledger:
            ledger = read_ledger(reading.files.read(settings.ledger))
    with reading.part():
        if settings.exits:
            exits = read_exits(reading.files.read(settings.exits), settings.portfolio)
    return ledger, exits


def _read_previous(reading: Reading, settings: CloseSettings) -> tuple[LoadedClose, Results] | None:
    """Returns the previous run's close and results. Its files become inputs of this close."""
    if settings.previous is None:
        return None
    with reading.part():
        run = StoredRun(reading.files, settings.previous.rstrip("/\\") + "/")
        if run.results.valuation_date > settings.valuation_date:
            raise SettingError("previous", f"is a later close, of {run.results.valuation_date}")
        if run.results.currency != settings.currency:
            raise SettingError("previous", f"is a close in {run.results.currency}")
        return read_run(run, with_previous=False), run.results
    return None


def _read_curve(reading: Reading, document: Mapping[str, Any]) -> RiskFree | None:
    if "curve" not in document:
        return None
    with reading.part("curve"):
        settings = validate(CurveSettings, document["curve"], CLOSE_FILE, "curve")
        file = reading.files.read(settings.file)
        risk_free = read_risk_free(file, settings, reading.currency)
        published, wanted = risk_free.reference_date, reading.valuation_date
        if published and wanted and published.replace(day=1) != wanted.replace(day=1):
            raise file.refuse(
                f"holds the curves of {published}, but the valuation date is {wanted}"
            )
        return risk_free
    return None


def load_curve(folder: Path) -> tuple[Curve, Rules]:
    """Returns a close's curve and rules, without reading its policies."""
    files = close_files(folder)
    document = read_toml(files.read(CLOSE_FILE))
    reading = Reading(files, document)
    with reading.part():
        settings = validate(CloseSettings, document, CLOSE_FILE)
        rules = Rules.chosen(settings.rules, settings.valuation_date)
    files.layouts = _layouts(reading, document)
    risk_free = _read_curve(reading, document)
    reading.log.raise_if_any()
    assert risk_free
    return risk_free.curve, rules
