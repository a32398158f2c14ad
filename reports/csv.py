"""CSV files that a spreadsheet opens without running anything."""

from pathlib import Path

import pandas as pd


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that would start a formula gets an apostrophe in front. Numbers keep every digit."""
    texts = {name: table[name] for name in table.columns if table[name].dtype == "str"}
    safe = {n: each.str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True) for n, each in texts.items()}
    table.assign(**safe).to_csv(path, index=False, lineterminator="\n")
