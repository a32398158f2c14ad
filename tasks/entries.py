"""How the result of each cached step is laid out in files."""

from pathlib import Path

import pandas as pd

from lidstone.engine.closing.portfolio import PortfolioNotes, PortfolioValuation

_TABLES = ("policies", "cash_flows", "drivers")


def write_valuation(folder: Path, valuation: PortfolioValuation) -> None:
    (folder / "notes.json").write_text(valuation.notes.model_dump_json(), encoding="utf-8")
    for name in _TABLES:
        table: pd.DataFrame = getattr(valuation, name)
        table.to_parquet(folder / f"{name}.parquet", index=False, use_dictionary=False)


def read_valuation(folder: Path) -> PortfolioValuation:
    notes = PortfolioNotes.model_validate_json((folder / "notes.json").read_bytes())
    return PortfolioValuation(notes, *(pd.read_parquet(folder / f"{n}.parquet") for n in _TABLES))
