"""Which mortality table applies to which policy, for each of three purposes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...basis.mortality import LAW_END_AGE, Mortality, MortalitySpec, MortalityTable
from ...core.arrays import Floats, Ints
from ...core.faults import FaultLog, SettingError
from ...market.curves.curve import Curve
from ..policies import Policies
from ..sources import Sources
from .contracts import OLDEST, segments
from .settings import ACCOUNTING_CODES, AnnuitySettings


@dataclass(frozen=True, eq=False)
class Assignment:
    """`choice[segment, technical basis, −SAR_IND1, sex]` is a position in `tables`."""

    tables: Sequence[MortalityTable]
    choice: Ints

    def of(self, policies: Policies) -> Ints:
        keys = (segments(policies), policies["TECH_BASIS"], -policies["SAR_IND1"], policies["SEX1"])
        return np.asarray(self.choice[keys])


def yearly_q(table: MortalityTable, birth_years: range) -> Floats:
    """Return q by [generation, step of age], up to a closing 1 at 120; NaN where there is none.

    A law has a step for each month, at its yearly equivalent. A table has one for each year.
    """
    if table.law:
        q = -np.expm1(-12 * np.diff(table.law.hazard(np.arange(OLDEST + 1) / 12)))[None]
    else:
        born = np.array(birth_years if table.birth_years else [0])
        q = table.q(np.arange(LAW_END_AGE), birth_year=born[:, None])
    return np.pad(q, ((0, 0), (0, 1)), constant_values=1)


def birth_years(policies: Policies) -> range:
    return range(policies["DOB1_YEAR"].min(), policies["DOB1_YEAR"].max() + 1)


class Bases:
    """The portfolio's tables and prudent curves. `prudent` is None without a second provision."""

    def __init__(self, settings: AnnuitySettings, sources: Sources) -> None:
        # `sources` is not kept: it holds the policy file, and bases travel to a cluster's workers.
        self._settings, self._log = settings, FaultLog()
        self._loaded: dict[MortalitySpec, Mortality] = {}
        self.by_purpose: dict[str, Mortality] = {}

        realistic = self._read(sources, "mortality", "realistic", settings.mortality)
        by_segment = dict.fromkeys(ACCOUNTING_CODES, realistic)
        self.prudent_curves: dict[str, Curve] = {}
        for code, product in settings.accounting.items():
            if product.mortality is not None:
                key = f"accounting.{code}.mortality"
                by_segment[code] = self._read(sources, key, f"realistic, {code}", product.mortality)
            if product.prudent:
                with self._log.collecting():
                    self.prudent_curves[code] = sources.curve(product.prudent.curve)
        pricing = [
            self._pair(sources, name, "mortality", "survival", "tariff") for name in settings.basis
        ]
        safe_codes = self._safe_codes()
        safe = [
            self._pair(sources, name, "safe_mortality", "safe_survival", "safe")
            for name in (settings.basis if safe_codes else ())
        ]
        self._log.raise_if_any()

        alike = {code: [(spec, spec)] * len(pricing) for code, spec in by_segment.items()}
        self.realistic = self._assign(list(alike.values()))
        self.pricing = self._assign([pricing] * len(ACCOUNTING_CODES))
        mixed = [safe if code in safe_codes else specs for code, specs in alike.items()]
        self.prudent = self._assign(mixed) if self.prudent_curves else None

    def _read(self, sources: Sources, key: str, purpose: str, spec: MortalitySpec) -> MortalitySpec:
        with self._log.collecting():
            if spec not in self._loaded:
                self._loaded[spec] = sources.mortality(spec)
            if any(table.select_years for table in self._loaded[spec]):
                raise SettingError(key, "is a select table, which annuities cannot use")
            self.by_purpose[purpose] = self._loaded[spec]
        return spec

    def _pair(
        self, sources: Sources, name: str, main: str, other: str, purpose: str
    ) -> tuple[MortalitySpec, ...]:
        """Return a technical basis's mortality for SAR_IND1 = 0 and for −1."""
        basis, key = self._settings.basis[name], f"basis.{name}"
        if getattr(basis, main) is None:
            raise SettingError(f"{key}.{main}", "is needed for the prudent provision")
        first = self._read(sources, f"{key}.{main}", f"{purpose}, {name}", getattr(basis, main))
        if getattr(basis, other) is None:
            return first, first
        return first, self._read(
            sources, f"{key}.{other}", f"{purpose}, {name}, survival", getattr(basis, other)
        )

    def _safe_codes(self) -> list[str]:
        prudent = {code: product.prudent for code, product in self._settings.accounting.items()}
        lacking = [code for code, basis in prudent.items() if basis is None]
        if lacking and len(lacking) < len(prudent):
            cause = "is needed: the prudent provision covers all accounting products or none"
            raise SettingError(f"accounting.{lacking[0]}.prudent", cause)
        return [code for code, basis in prudent.items() if basis and basis.safe_mortality]

    def _assign(self, specs: Sequence[Sequence[Sequence[MortalitySpec]]]) -> Assignment:
        used = list(dict.fromkeys(spec for row in specs for pair in row for spec in pair))
        positions = np.array([[[used.index(s) for s in pair] for pair in row] for row in specs])
        tables = [table for spec in used for table in self._loaded[spec]]
        return Assignment(tables, 2 * positions[..., None] + np.arange(2))
