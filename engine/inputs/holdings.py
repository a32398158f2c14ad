"""Reads the holdings of investment funds, and puts them in the funds' place."""

import posixpath
from dataclasses import dataclass, field

import numpy as np

from ..assets.look_through import share_of
from ..assets.positions import ASSET_ID, Positions
from ..core.faults import AssetFault, FaultLog, InputError
from . import limits
from .asset_rules import broken_rules
from .asset_table import read_asset_table
from .files import Files


@dataclass(eq=False)
class Holdings:
    """With `capital`, each holding must have what its stresses need."""

    files: Files
    currency: str
    capital: bool
    _read: dict[tuple[str, str], Positions] = field(default_factory=dict)

    def of(self, name: str, currency: str = "", within: tuple[str, ...] = ()) -> Positions:
        """Returns a file's holdings in the order of their ids, with any funds looked through.

        `currency` stands in if the file names none. `within` are the files that lead to it.
        """
        if (name, currency) not in self._read:
            file = self.files.read(name)
            table, held = read_asset_table(file, None, self.currency, currency)
            sound = table.valid.copy()
            for broken, column, cause in broken_rules(held, capital=self.capital):
                table.flag(sound & broken, column, cause)
            table.raise_if_faulty()
            if not held.market_value.sum() > 0:
                raise file.refuse("its market values add up to 0 or less", column="market_value")
            held = held.take(np.argsort(held[ASSET_ID], kind="stable"))
            self._read[name, currency] = self.looked_through(held, (*within, _same(name)))
        return self._read[name, currency]

    def looked_through(self, positions: Positions, within: tuple[str, ...] = ()) -> Positions:
        """Returns the positions, each fund that names its holdings replaced by them."""
        named = positions["look_through"] != ""
        if not named.any():
            return positions
        log, rows = FaultLog(), np.flatnonzero(~named)
        parts, places, count = [positions.take(rows)], [rows], len(rows)
        for row in np.flatnonzero(named):
            fund, name = positions.take(np.array([row])), positions["look_through"][row]
            if _same(name) in within:
                raise _refusal(fund, f"a fund holds itself: {' → '.join([*within, name])}")
            if len(within) >= limits.FUND_DEPTH:
                raise _refusal(fund, f"funds are nested more than {limits.FUND_DEPTH} deep")
            with log.collecting():
                held = self.of(name, fund["currency"][0], within)
                if (count := count + len(held)) > limits.POSITIONS:
                    raise _refusal(fund, f"leads to more than {limits.POSITIONS:,} positions")
                # A fund that was sold has no share in its holdings, and stays the row that it is.
                parts.append(share_of(held, fund) if fund.market_value[0] else fund)
                places.append(np.full(len(parts[-1]), row))
            if count > limits.POSITIONS:
                break
        log.raise_if_any()
        return Positions.joined(parts).take(np.argsort(np.concatenate(places), kind="stable"))


def _same(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/"))


def _refusal(fund: Positions, cause: str) -> InputError:
    row, name = int(fund["row"][0]), fund[ASSET_ID][0]
    return InputError(AssetFault(fund["source"][0], cause, row, name, "look_through"))
