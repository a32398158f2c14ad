"""The analysis of change by source: the walk that needs the period's ledger."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from ..close.plan import with_company_va
from ..close.runner import Runner
from ..core.faults import Fault, InputError
from ..inputs.changed_close import checked
from ..inputs.loaded_close import LoadedClose
from ..inputs.period import Exits, Item, places_in
from ..market.curves.moves import extrapolated_again
from ..products.ageing import months_later, with_changes
from ..products.decrements import HasDecrements
from ..results.results import BySource, Source, Standing
from ..valuation.close import Close
from .change_sources import SourcesOfChange
from .change_steps import METHODS, RULES, towards
from .standing import Revalue

MODEL = "Model changes"


def by_source(
    old: LoadedClose,
    new: LoadedClose,
    stored: tuple[Standing, Standing],
    revalue: Revalue,
    run: Runner,
) -> BySource:
    """Return the walk between the two stored figures, or raise an InputError that says why not."""
    assert new.ledger is not None
    months = _months_between(old.settings.valuation_date, new.settings.valuation_date)
    as_run = Close(new.settings, new.rules, new.market, new.portfolios, new.assets)
    opening = with_company_va(_on_the_closing_models(old, new), run)[0]
    sources = SourcesOfChange(opening, _exact(as_run), months, new.ledger, new.exits)

    start = before = revalue(MODEL, opening)
    moves = {}
    for name, close in sources.steps():
        after = revalue(name, close)
        moves[name], before = after.less(before), after
    closing = revalue("Closing", sources.closing)
    sampling = revalue("Closing, as run", as_run).less(closing)
    moves = {MODEL: start.less(stored[0].less(sampling)), **moves}
    return BySource(
        opening=stored[0],
        lines=[Source(name=name, **dict(move)) for name, move in moves.items()],
        unexplained=stored[1].less(before).less(sampling),
        closing=stored[1],
        cash_flows=list(sources.cash_flows()),
        exits=sources.lives,
        notes=list(_notes(old, new, sources)),
    )


def _months_between(first: date, last: date) -> int:
    months = 12 * (last.year - first.year) + last.month - first.month
    if months < 1 or months_later(first, months) != last:
        raise InputError(Fault("ledger", "the second run is not a whole number of months later"))
    return months


def _exact(close: Close) -> Close:
    """Return the close with every policy projected, since only real policies have exits."""
    portfolios = {
        name: each
        if each.product.settings.method == "exact"
        else each.with_product(with_changes(each.product, method="exact"))
        for name, each in close.portfolios.items()
    }
    return replace(close, portfolios=portfolios)


def _on_the_closing_models(old: Close, new: Close) -> Close:
    """Return the opening close under the closing one's rules and methods."""
    close = towards(new, (METHODS, RULES))(old)
    market, settings, esg = close.market, close.settings, new.market.esg
    if market.risk_free.llfr is None and new.market.risk_free.llfr is not None:
        market = market.on(extrapolated_again(market.risk_free, new.rules))
    models = [e and (e.settings.model, e.settings.variant) for e in (market.esg, esg)]
    if models[0] != models[1] and not (esg and esg.imported):
        market = replace(market, esg=esg)
    if settings.capital and (given := new.settings.capital):
        capital = settings.capital.model_copy(update={"risk_margin": given.risk_margin})
        settings = settings.model_copy(update={"capital": capital})
    return checked(_exact(replace(close, market=market, settings=settings)))


def _notes(old: LoadedClose, new: LoadedClose, sources: SourcesOfChange) -> Iterator[str]:
    """Yield what a reader must know before trusting a line."""
    assert new.ledger is not None
    if old.ledger == new.ledger:
        yield "The ledger has the previous run's amounts. Check that it is of this period."
    if Item.INVESTMENT_GAINS not in new.ledger and new.assets:
        yield (
            "The ledger has no investment_gains, so they are taken to be the rest of the change in "
            "the assets. Any cash that the ledger lacks is then among the market movements."
        )
    closing = sources.closing.portfolios
    if Item.NEW_PREMIUMS not in new.ledger and any(
        sources.is_new(e).any() for e in closing.values()
    ):
        yield (
            "There are new policies, but the ledger has no new_premiums. So new business is shown "
            "without its cash, which is in experience."
        )
    if names := [
        name
        for name in sources.expected.portfolios
        if name not in closing or sources.is_new(closing[name]).all()
    ]:
        yield (
            f"No policy of {', '.join(names)} is in the closing files. If only names or ids have "
            "changed, new business and other experience are both overstated."
        )
    if names := sources.not_followed:
        yield (
            f"The closing policies of {', '.join(names)} cannot be valued on the opening basis, so "
            "what their assumptions changed is in other experience."
        )
    if names := sources.period.held:
        yield (
            f"{', '.join(names)} cannot be rolled forward. So no cash is expected there, and the "
            "whole change is in experience."
        )
    if new.exits is None:
        yield "The close names no exits, so deaths and lapses are in other experience."
    else:
        yield from _notes_on_exits(new.exits, sources)


def _notes_on_exits(exits: Exits, sources: SourcesOfChange) -> Iterator[str]:
    within = exits.between(*(c.settings.valuation_date for c in (sources.opening, sources.closing)))
    if outside := int((~within).sum()):
        yield f"Exits dated outside the period, and left out: {outside:,}."
    vanished, unknown, unsplit = {}, int(within.sum()), []
    for name, portfolio in sources.opening.portfolios.items():
        ids, own = portfolio.policies.ids, within & (exits.portfolio == name)
        unknown -= int((own & (places_in(exits.ids, ids) >= 0)).sum())
        if name in sources.period.held or name not in sources.expected.portfolios:
            continue
        if not isinstance(portfolio.product, HasDecrements):
            unsplit.append(name)
        gone = places_in(ids, sources.expected.portfolios[name].policies.ids) >= 0
        gone &= places_in(ids, exits.ids.take(np.flatnonzero(own))) < 0
        if later := sources.closing.portfolios.get(name):
            gone &= places_in(ids, later.policies.ids) < 0
        vanished[name] = int(gone.sum())
    if listed := [f"{count:,} in {name}" for name, count in vanished.items() if count]:
        yield (
            f"Policies that left without an exit: {', '.join(listed)}. No cause is guessed, and "
            "their effect is in other experience. The experience study lists them."
        )
    if unknown:
        yield f"Exits of no policy in the opening files, and left out: {unknown:,}."
    if unsplit:
        yield f"The deaths, lapses and claims of {', '.join(unsplit)} are in other experience."
