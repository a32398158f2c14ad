"""What a reader must know about a close's inputs, although none was refused."""

from collections.abc import Iterator

from ..assets.findings import pricing_findings, stress_findings
from ..core.controls import Finding, about
from ..rules.rules import Rules
from .loaded_close import LoadedClose
from .plausibility import flag_settings
from .row_accounting import row_findings


def input_findings(close: LoadedClose) -> Iterator[Finding]:
    settings, curve = close.settings, close.market.risk_free
    if settings.assets and not settings.capital:
        yield Finding(
            subject="no solvency ratio",
            text="The close has assets but no [capital], so it ends with the life module.",
        )
    supplied = close.externally_modelled
    if supplied and settings.overhead and settings.overhead.run_off == "lives":
        yield Finding(
            subject="overhead ignores supplied business",
            text=f"It runs off with the lives, and none are known of {', '.join(supplied)}.",
        )
    if curve.currency not in (None, settings.currency):
        yield Finding(
            subject="curve of another currency",
            text=f"Amounts are in {settings.currency}, but the curve for {curve.region} is in "
            f"{curve.currency}.",
        )
    if curve.reference_date not in (None, settings.valuation_date):
        yield Finding(
            subject="curve of another day",
            text=f"The curve is that of {curve.reference_date}, not of {settings.valuation_date}.",
        )
    if close.rules != (in_force := Rules.on(settings.valuation_date)):
        yield Finding(
            subject="rules not in force",
            text=f"The rules of {close.rules.name} were chosen; those of {in_force.name} apply on "
            "the valuation date.",
        )
    if curve.extrapolation not in (None, due := close.rules.value("curve", "extrapolation")):
        yield Finding(
            subject="extrapolation of other rules",
            text=f"The curve is extrapolated by {curve.extrapolation}, but the rules of "
            f"{close.rules.name} ask for {due}.",
        )
    floor = Rules.value_on(settings.valuation_date, "mcr", "absolute_floor")
    if settings.capital and settings.currency == "EUR" and settings.capital.absolute_floor < floor:
        yield Finding(
            subject="absolute floor of the MCR is too low",
            text=f"capital.absolute_floor is {settings.capital.absolute_floor:,.0f}, below the "
            f"EUR {floor:,} that Art. 129(1)(d) of the Directive sets for a life insurer.",
        )
    yield from (finding for file in close.files.values() for finding in file.findings)
    for name, portfolio in close.empty_portfolios.items():
        yield Finding(
            subject=f"{name}: no policies",
            text=f"{portfolio.product.settings.policies} has no rows for it, so it is valued at 0.",
        )
    for name, each in close.portfolios.items():
        own = each.product.settings
        if own.method == "cluster" and any(treaty.retention for treaty in own.treaties):
            yield Finding(
                subject=f"{name}: a surplus treaty on clusters",
                text="Model points even out the large sums, so too little is likely to be ceded.",
            )
    yield from row_findings(close.files, close.portfolios)
    yield from flag_settings(close.document)
    yield from _asset_findings(close)
    if close.previous and close.previous[0].settings.valuation_date < settings.valuation_date:
        before = {file.fingerprint for file in close.previous[0].files.values()}
        esg = settings.scenarios
        quotes = esg and (esg.swaptions, esg.equity_options, esg.file)
        market = [
            settings.curve.file,
            *(quotes or ()),
            *(settings.assets.file if settings.assets else ()),
        ]
        if same := [
            n for n in market if n and n in close.files and close.files[n].fingerprint in before
        ]:
            yield Finding(
                subject="stale market data",
                text=f"These files are the same as in the previous run: {', '.join(same)}.",
            )


def _asset_findings(close: LoadedClose) -> Iterator[Finding]:
    settings, shifts = close.settings, {s.name: s.market for s in close.market_stresses}
    if not (close.assets and settings.assets):
        return
    if close.files[settings.curve.file].suspects:
        return  # prices would take the blame for a slip in the curve, which has its own finding
    named = {name: held.take(held["source"] != "") for name, held in close.linked_assets.items()}
    for owner, held in {"": close.assets, **named}.items():
        has_inflation = settings.assets.inflation is not None
        found = list(pricing_findings(held, close.market, has_inflation=has_inflation))
        if settings.capital:
            found += stress_findings(held, close.market, shifts, close.rules, settings.currency)
        yield from about(owner, found) if owner else found
