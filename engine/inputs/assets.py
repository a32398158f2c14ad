"""Reads the asset file, and the cash flows of external assets."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..assets.columns import CASH_FLOW_COLUMNS
from ..assets.positions import ASSET_ID, AssetClass, Positions
from ..core.faults import AssetFault, FaultLog, InputError
from .asset_rules import broken_rules
from .asset_table import read_asset_table
from .checked_table import CheckedTable
from .columns import check_table
from .files import InputFile
from .holdings import Holdings
from .row_accounting import report_shared_ids
from .tables import read_table


def read_assets(
    files: Sequence[InputFile],
    flows: InputFile | None,
    funds: Sequence[str],
    holdings: Holdings,
) -> Positions:
    """Returns the positions, with investment funds looked through. The own currency becomes ""."""
    log, parts = FaultLog(), []
    for file in files:
        with log.collecting():
            parts.append(read_asset_table(file, funds, holdings.currency))
    log.raise_if_any()
    assets = Positions.joined([part for _, part in parts])
    if flows:
        listed = _cash_flows(flows, assets)
        last = np.array([np.nan if each is None else each[:, 0].max() for each in listed])
        maturity = np.where(np.isnan(last), assets["maturity_years"], last)
        assets = assets.with_columns(
            cash_flows=listed, listed=~np.isnan(last), maturity_years=maturity
        )
    rules = broken_rules(assets, capital=holdings.capital)
    start, order = 0, []
    for table, part in parts:
        sound = table.valid.copy()
        for broken, column, cause in rules:
            table.flag(sound & broken[start : start + len(part)], column, cause)
        log.add(*table.faults)
        order.append(start + pc.sort_indices(table.ids).to_numpy().astype(np.int64))
        start += len(part)
    log.raise_if_any()
    report_shared_ids([table for table, _ in parts], ["market_value"])
    assets = _told_apart(assets, [table for table, _ in parts]).take(np.concatenate(order))
    return _with_own_ids(holdings.looked_through(assets))


def _with_own_ids(assets: Positions) -> Positions:
    """A holding's id starts with its fund's, and another row may have that very id."""
    if assets["in_investment_fund"].any():
        for i in np.flatnonzero(pd.Index(assets[ASSET_ID]).duplicated())[:1]:
            cause = "is the id of a row, and also of a fund's holding; rename one"
            raise InputError(
                AssetFault(assets["source"][i], cause, int(assets["row"][i]), assets[ASSET_ID][i])
            )
    return assets


def _told_apart(assets: Positions, tables: Sequence[CheckedTable]) -> Positions:
    """Files may each number their rows from 1, but losses are shared by id."""
    ids, log, start = assets[ASSET_ID].copy(), FaultLog(), 0
    counts, seen = Counter(ids), set[tuple[str, int, int, float]]()
    for table in tables:
        again = np.zeros(len(table.valid), dtype=bool)
        for row, i in enumerate(range(start, start := start + len(again))):
            if counts[ids[i]] > 1:
                position = (ids[i], assets["holder"][i], assets["class"][i], assets.market_value[i])
                again[row] = position in seen
                seen.add(position)
                ids[i] = f"{ids[i]} of {table.raw.file.key or table.raw.file.name}"
        table.flag(
            again, ASSET_ID, "is in an earlier file too, with the same holder, class and value"
        )
        log.add(*table.faults)
    log.raise_if_any()
    return assets.with_columns(**{ASSET_ID: ids}, origin=ids)


def _cash_flows(file: InputFile, assets: Positions) -> NDArray[Any]:
    raw = read_table(file, [column.name for column in CASH_FLOW_COLUMNS])
    table = check_table(raw, CASH_FLOW_COLUMNS)
    table.raise_if_faulty()
    owners = table.texts[ASSET_ID].to_numpy(zero_copy_only=False)
    external = np.flatnonzero(assets.of(AssetClass.EXTERNAL))
    known = {name for name, count in Counter(assets[ASSET_ID][external]).items() if count == 1}
    strangers = np.array([owner not in known for owner in owners])
    table.flag(
        strangers,
        ASSET_ID,
        lambda i: f"'{owners[i]}' is no external asset, or is the id of several",
    )
    table.raise_if_faulty()
    listed, rows = np.full(len(assets), None), np.column_stack([table["years"], table["amount"]])
    for i in external:
        if (own := rows[owners == assets[ASSET_ID][i]])[:, 1].any():
            listed[i] = own[np.argsort(own[:, 0], kind="stable")]
    return listed
