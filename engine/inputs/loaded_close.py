"""A close together with the files that it was read from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..lapse_model.settings import LapseData
from ..results.results import Results
from ..valuation.close import Close
from ..valuation.portfolio import Portfolio
from .close_settings import CloseSettings
from .files import InputFile
from .period import Exits, Ledger


@dataclass(frozen=True, eq=False)
class LoadedClose(Close):
    """What a run records or shows beside the close. None of it moves the standard formula.

    `files` holds the bytes that were read, and `document` is close.toml after the `overrides`.
    """

    settings: CloseSettings
    files: Mapping[str, InputFile] = field(repr=False)
    document: Mapping[str, Any] = field(repr=False)
    overrides: Sequence[str]
    lapses: LapseData | None = field(repr=False)
    previous: "tuple[LoadedClose, Results] | None" = field(repr=False)
    commentary: str = field(repr=False)
    empty_portfolios: Mapping[str, Portfolio] = field(repr=False)  # not among `portfolios`
    ledger: Ledger | None = field(default=None, repr=False)
    exits: Exits | None = field(default=None, repr=False)
    folder: Path | None = field(default=None, repr=False)  # for a file that a later question names

    @property
    def portfolios_read(self) -> dict[str, Portfolio]:
        return {**self.portfolios, **self.empty_portfolios}

    def files_read(self) -> list[InputFile]:
        """Return each file once, though several tables may come from it."""
        views: dict[str, list[InputFile]] = {}
        for file in self.files.values():
            views.setdefault(file.name, []).append(file)

        def reading(file: InputFile) -> str:
            return file.reading if file.key == file.name else f"As {file.key}: {file.reading}"

        return [replace(each[0], reading=". ".join(map(reading, each))) for each in views.values()]
