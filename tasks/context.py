"""What the steps of one run share, and what each cached step depends on."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from ..engine.products.protocol import Economy
from ..engine.valuation.close import Close
from . import entries
from .cache import Entry, StepCache
from .fingerprints import product_code
from .progress import Progress
from .run_folder import Request


class Context:
    """A plain class, so that Prefect passes it on without searching it."""

    def __init__(
        self, close: Close, cache: StepCache, progress: Progress, request: Request
    ) -> None:
        self.close = close
        self.cache = cache
        self.progress = progress
        self.request = request

    def on(self, close: Close, progress: Progress | None = None) -> "Context":
        return Context(close, self.cache, progress or self.progress, self.request)

    def cached(self, title: str, depends_on: object, write: Callable[[Path], None]) -> Entry:
        with self.progress.step(title) as timing:
            entry = self.cache.entry([title, depends_on], write)
            timing.cached = entry.was_cached
        return entry

    def economy(self, scenarios: Entry | None) -> Economy:
        simulated = entries.read_scenarios(scenarios.folder) if scenarios else None
        return Economy(self.close.risk_free.curve, simulated)

    def portfolio_inputs(self, name: str) -> object:
        close, read = self.close, self.close.portfolios[name]
        code = product_code(read.product.settings.product)
        return [
            read.product.settings.model_dump(exclude_unset=True),
            self.hashes(read.files),
            read.subset,
            code,
            close.rules.name,
        ]

    def fund_inputs(self, name: str) -> object:
        fund = self.close.funds[name]
        members = {member: self.portfolio_inputs(member) for member in fund.members}
        return [fund.settings.model_dump(), list(members), members, self.asset_inputs()]

    def asset_inputs(self) -> object:
        given = self.close.settings.assets
        return given and self.hashes([name for name in (*given.file, given.cash_flows) if name])

    def market_inputs(self, without: Collection[str] = ()) -> object:
        if (market := self.close.market) is None:
            return self.curve_inputs()
        settings = market.settings.model_dump(exclude={*without, *market.settings.idle()})
        return [self.curve_inputs(), settings, self.hashes(market.files)]

    def curve_inputs(self) -> object:
        settings = self.close.settings
        return [
            settings.valuation_date,
            settings.currency,
            settings.curve.model_dump(),
            self.hashes([settings.curve.file]),
        ]

    def hashes(self, names: Sequence[str]) -> list[str]:
        return [self.close.files[name].fingerprint for name in names]
