"""What a return is made from, and the faults and notes that are found on the way."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..core.faults import Fault, FaultLog, suggest
from ..core.schema import Settings
from ..market.curves.risk_free import CurveSettings
from ..results.results import Results
from ..solvency.records import Solvency
from ..valuation.company_settings import CompanySettings
from .identifiers import text_fault, tidy
from .labels import option_label
from .settings import FilingSettings
from .taxonomy import EntryPoint, Options

_MOST_OPTIONS_SHOWN = 12


@dataclass(eq=False)
class Sources:
    """`file` is the name of the file that has the settings."""

    entry_point: EntryPoint
    results: Results
    solvency: Solvency
    company: CompanySettings
    curve: CurveSettings
    filing: FilingSettings
    file: str
    log: FaultLog = field(default_factory=FaultLog)
    notes: list[str] = field(default_factory=list)

    @property
    def not_reported(self) -> Mapping[str, int]:
        return (self.filing.annual if self.entry_point.annual else self.filing).not_reported

    def refuse(self, key: str, cause: str) -> None:
        self.log.add(Fault(self.file, cause, key=key))

    def need(self, name: str, section: Settings | None = None, prefix: str = "filing") -> Any:
        """Return a setting of [filing], or of a section within it. If it is None, record that."""
        section = section or self.filing
        if (value := getattr(section, name)) is None:
            meaning = type(section).model_fields[name].description
            self.refuse(f"{prefix}.{name}", f"is missing ({meaning})")
        return value

    def text(self, key: str, text: str | None) -> str:
        """Return a setting's text as a filing carries it."""
        if cause := text_fault(text or ""):
            self.refuse(key, cause)
        return tidy(text or "")

    def option(self, key: str, word: str | None, options: Options) -> str:
        """Return the code of the option that a setting names."""
        code = codes_by_spelling(options).get(spelling(word or ""), "")
        if word is not None and not code:
            self.refuse(key, not_an_option(word, options))
        return code


def spelling(word: str) -> str:
    """Return a code without the case, dots and spaces in which spellings of it differ."""
    if word[:1].isdigit():  # 2.0 is option 2, and never 20
        return re.sub(r"^(\d+)[.,]0+$", r"\1", word).casefold()
    return word.casefold().replace(".", "").replace(" ", "").replace("’", "'")  # noqa: RUF001


def codes_by_spelling(options: Options) -> dict[str, str]:
    return {spelling(code): code for code in options}


def not_an_option(word: str, options: Options) -> str:
    """Return the cause of a fault, with the options if they are few, or else the nearest one."""
    if len(options) <= _MOST_OPTIONS_SHOWN:
        hint = "; ".join(f"{code} ({option_label(each)})" for code, each in options.items())
        return f"'{word[:60]}' is none of EIOPA's options: {hint}"
    hint = suggest(word[:60], options)
    return f"'{word[:60]}' is not in EIOPA's list" + (f"; {hint}" if hint.endswith("?") else "")
