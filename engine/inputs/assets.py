"""Reads the asset file, and the cash flows of external assets."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..assets import credit
from ..assets.columns import CASH_FLOW_COLUMNS, asset_columns, positions_from
from ..assets.positions import ASSET_ID, AssetClass, Positions
from ..assets.ratings import Assessment, assessment
from ..core.faults import FaultLog
from .asset_rules import capital_rules, position_rules
from .cells import distinct
from .checked_table import CheckedTable
from .columns import check_table
from .files import InputFile
from .implausible_bonds import doubt_yields
from .row_accounting import report_shared_ids
from .tables import read_table


def read_assets(
    files: Sequence[InputFile],
    flows: InputFile | None,
    funds: Sequence[str],
    currency: str,
    *,
    capital: bool,
) -> Positions:
    """With `capital`, each row must have what its stresses need. The own currency becomes ""."""
    log, parts = FaultLog(), []
    for file in files:
        with log.collecting():
            parts.append(_read_one(file, funds, currency))
    log.raise_if_any()
    assets = Positions.joined([part for _, part in parts])
    if flows:
        listed = _cash_flows(flows, assets)
        last = np.array([np.nan if each is None else each[:, 0].max() for each in listed])
        maturity = np.where(np.isnan(last), assets["maturity_years"], last)
        assets = assets.with_columns(cash_flows=listed, maturity_years=maturity)
    rules = [*position_rules(assets), *(capital_rules(assets) if capital else ())]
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
    return _told_apart(assets, [table for table, _ in parts]).take(np.concatenate(order))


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


def _read_one(
    file: InputFile, funds: Sequence[str], currency: str
) -> tuple[CheckedTable, Positions]:
    columns = asset_columns(funds)
    raw = read_table(file, [ASSET_ID, *(c.name for c in columns)], id_column=ASSET_ID)
    table = check_table(raw, columns, ASSET_ID)
    if table.ids is None or not table.valid.any():
        table.raise_if_faulty()
    assert table.ids is not None
    ranks = pc.rank(table.ids, tiebreaker="dense").to_numpy().astype(np.int64)
    table.flag_repeats(ranks, ASSET_ID, "the id")
    if any(column.name == "currency" for column in table.defaulted):
        file.reading += f"; no column currency, so all is in {currency}"
    if not table.faults:
        doubt_yields(table)
    texts = {n: t.to_numpy(zero_copy_only=False) for n, t in table.texts.items()}
    codes = texts["currency"]
    other = table["class"] == AssetClass.OTHER
    table.values["equity_type"] = np.where(other, credit.TYPE_2, table["equity_type"])
    foreign = {"currency": np.where(codes == currency, "", codes)}
    return table, positions_from(table.values | texts | foreign | _assessments(table))


def _assessments(table: CheckedTable) -> dict[str, NDArray[Any]]:
    """Returns the columns of the steps, and of the number of ratings behind each."""
    different, place = distinct(table.texts["credit_quality"])
    words, none = different.to_pylist(), Assessment(len(credit.QUALITIES), 0)
    found = [assessment(word) if word else none for word in words]
    advice = table.raw.file.setting("values.credit_quality")
    table.flag(
        np.array([each is None for each in found])[place],
        "credit_quality",
        lambda i: (
            f"'{words[place[i]][:60]}' is no step from 0 to 6, nor 'unrated', nor ratings such as "
            f"AA-/Baa2; if it is a code, {advice}"
        ),
    )
    steps, ratings = np.array([each or none for each in found])[place].T
    return {"credit_quality": steps, "ratings": ratings}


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
            listed[i] = own
    return listed
