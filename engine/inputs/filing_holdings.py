"""Reads the investment funds' holdings by the categories of S.06.03."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..assets import cic
from ..assets.positions import AssetClass
from ..assets.terms import OptionType
from ..core.faults import AssetFault, alike
from ..filing.sources import Sources
from .asset_table import read_asset_table
from .files import Files
from .filing_assets import DetailReader, usual_kinds

_WITH_COUNTRY, _WITHOUT_COUNTRY = ["1", "2", "3L", "3X", "5", "6"], ["7", "8", "9"]
_PARTS = ["category", "country", "currency"]


@dataclass(eq=False)
class LookThroughReader:
    """The close has read these files before, so no fund holds itself."""

    sources: Sources
    files: Files
    _read: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)

    def holdings(self, funds: pd.DataFrame) -> pd.DataFrame:
        """Return the amounts in these funds by their code, category, country and currency."""
        unknown = funds["look_through"] == ""
        when = "each year" if self.sources.entry_point.annual else "as funds exceed 30%"
        cause = f"is empty, and S.06.03 needs the holdings {when}"
        faults = [
            AssetFault(fund["file"], cause, fund["row"], fund["asset_id"], "look_through")
            for fund in funds[unknown].to_dict("records")
        ]
        self.sources.log.add(*alike(faults))
        parts = [
            self._scaled(fund["look_through"], fund["currency"], fund["market_value"]).assign(
                code=fund["code"]
            )
            for fund in funds[~unknown].to_dict("records")
        ]
        empty = pd.DataFrame(columns=[*_PARTS, "amount", "code"])
        return pd.concat(parts or [empty], ignore_index=True)

    def _scaled(self, name: str, currency: str, value: float) -> pd.DataFrame:
        if (name, currency) not in self._read:
            self._read[name, currency] = self._amounts(name, currency)
        found = self._read[name, currency]
        return found.assign(amount=found["amount"] * value / found["amount"].sum())

    def _amounts(self, name: str, currency: str) -> pd.DataFrame:
        home = self.sources.results.currency
        table, held = read_asset_table(self.files.read(name), None, home, currency)
        reader, has_cic = DetailReader.of(table), cic.is_of(held["cic"])
        unclear = held.of(AssetClass.EQUITY, AssetClass.DERIVATIVE) & ~has_cic
        reader.need(unclear, "cic", "Such as DE31, for the category in S.06.03")
        given = pd.Series(held["cic"], dtype="str").str.upper().str[2]
        category = given.where(has_cic, usual_kinds(held)["usual"].str[0].fillna("0"))
        category[~has_cic & np.isin(held["option_type"], (OptionType.CALL, OptionType.PAYER))] = "B"
        unlisted = cic.is_of(held["cic"], listing=cic.NOT_LISTED)
        category = category.mask((category == "3") & unlisted, "3X").replace("3", "3L")
        category[(held.market_value < 0) & ~category.str.isalpha()] = "L"

        options = self.sources.entry_point.grid("S.06.03.01.01").cells["", "C0040"].options
        words = reader.words("issuer_country").mask(category.isin(_WITHOUT_COUNTRY), "")
        country = reader.options("issuer_country", words, options)
        lacking = category.isin(_WITH_COUNTRY) & (country == "")
        reader.need(lacking, "issuer_country", "ISO 3166 code, XA or EU, for S.06.03")
        self.sources.log.add(*reader.table.faults)

        currencies = np.where(held["currency"] == "", home, held["currency"])
        rows = pd.DataFrame(dict(zip(_PARTS, (category, country, currencies), strict=True)))
        nested = held["look_through"] != ""
        parts = [rows.assign(amount=held.market_value)[~nested]] + [
            self._scaled(held["look_through"][i], currencies[i], held.market_value[i])
            for i in np.flatnonzero(nested)
        ]
        return pd.DataFrame(pd.concat(parts).groupby(_PARTS, as_index=False).sum())
