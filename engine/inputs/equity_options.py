"""Reads quotes of equity options."""

import numpy as np

from ..core.schema import Column, Kind, Unit
from ..market.scenarios.equity_options import EquityQuotes
from .columns import check_table
from .files import InputFile
from .plausibility import flag_rows
from .tables import read_table

EQUITY_OPTION_COLUMNS = (
    Column(
        "expiry", Kind.NUMBER, "Time to the option's expiry", Unit.YEARS, 0.001, 100, tenor=True
    ),
    Column(
        "volatility",
        Kind.NUMBER,
        "Black's implied volatility at the money forward; 18% is 0.18",
        Unit.RATE,
        0.01,
        1,
    ),
)
_FAR_FROM_THE_MEDIAN = 2


def read_equity_options(file: InputFile, reach: int) -> EquityQuotes:
    """Return the quotes of whole years up to `reach`. The file's reading counts the others."""
    raw = read_table(file, [column.name for column in EQUITY_OPTION_COLUMNS])
    table = check_table(raw, EQUITY_OPTION_COLUMNS)
    if table.valid.any():
        table.flag_repeats(table["expiry"], "expiry", "the expiry")
    table.raise_if_faulty()
    order = np.argsort(table["expiry"])
    used = order[(table["expiry"][order] % 1 == 0) & (table["expiry"][order] <= reach)]
    if not len(used):
        raise file.refuse(f"has no quote of whole years that expires within {reach} years")
    if unused := len(order) - len(used):
        file.reading += f"; {unused} quotes not used (broken years, or beyond the curve)"
    expiry, volatility = table["expiry"][used].astype(np.int64), table["volatility"][used]
    median = np.median(volatility)
    flag_rows(
        file,
        "a volatility is far from the others",
        raw.rows[used],
        np.abs(np.log(volatility / median)) > np.log(_FAR_FROM_THE_MEDIAN),
        lambda i: f"{volatility[i]:.1%}, beside a median of {median:.1%}",
    )
    return EquityQuotes(expiry, volatility)
