"""Assumption tables for the products whose kernels share their work among many policies.

Such a table has only columns of the policy file as keys, and that of `lapse` the policy year too.
The policies fall into a few classes, and each class is projected with plain numbers as its
settings, and with a list by policy year as its `lapse`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from ..basis.assumptions import POLICY_YEAR, TIME_KEYS, assumed_settings
from ..core.arrays import Floats, Ints
from ..core.faults import SettingError
from ..core.schema import OLDEST_AGE, Column, Settings
from .assumptions import Assumptions, KeyColumns
from .policies import Policies
from .profiles import Columns, Keys, Profiles
from .protocol import CashFlow, Contribution, Outcome, PolicyValues, Projection, RowFault
from .sources import Sources

MOST_CLASSES = 100
LAPSE = "lapse"

S = TypeVar("S", bound=Settings)
K = TypeVar("K")


class Classes(Generic[S]):
    """`columns` are the declared ones, and the keys that the tables add.

    `apart` gives any further arrays in which the policies of a class must agree.
    """

    def __init__(
        self,
        settings: S,
        sources: Sources,
        declared: Iterable[Column],
        apart: Callable[[Columns], Keys] = lambda _: [],
    ) -> None:
        self._apart = apart
        self._settings, columns = settings, KeyColumns(declared)
        self._assumptions = Assumptions(settings, sources, columns)
        self._named = [
            key for key, _, value in assumed_settings(settings) if isinstance(value, str)
        ]
        self.columns = columns.all()
        for name in self._named:
            table = self._assumptions.tables[name]
            refused = TIME_KEYS.keys() - ({POLICY_YEAR.name} if name == LAPSE else set())
            if timed := [key.column.name for key in table.keys if key.column.name in refused]:
                cause = "in this product a table's keys are columns of the policy file"
                if name == LAPSE:
                    cause += f", and {POLICY_YEAR.name}"
                raise SettingError(name, f"{table.source} is keyed by {timed[0]}, but {cause}")

    def years(self, name: str) -> int:
        """Return the policy year from which an assumption stays as it is."""
        table = self._assumptions.tables.get(name)
        for axis, key in enumerate(table.keys if table else ()):
            if table and key.column.name == POLICY_YEAR.name:
                years = np.arange(1, OLDEST_AGE + 1)
                values = np.moveaxis(np.nan_to_num(table.values, nan=-1), axis, 0)[key.band(years)]
                differs = (values != values[-1]).reshape(len(years), -1).any(axis=1)
                return int(years[differs].max(initial=0)) + 1
        return 1

    def gaps(self, policies: Policies) -> Iterator[RowFault]:
        """Yield the policies whose keys a table lacks."""
        first_year = np.zeros(len(policies), dtype=np.int64)
        for name in self._named:
            end_year = first_year + self.years(name)
            yield from self._assumptions.gaps(name, policies.columns, first_year, end_year)

    def among(self, policies: Policies) -> tuple[Profiles, list[S]]:
        """Return the classes of these policies, and each one's settings."""
        classes = Profiles(self._keys, policies.columns)
        if len(classes) > MOST_CLASSES:
            cause = f"where a portfolio of this product may have {MOST_CLASSES}"
            raise SettingError("policies", f"has {len(classes):,} combinations of keys, {cause}")
        settings = [self._settings] * len(classes)
        for name in self._named:
            by_year = self._assumptions.values(name, classes.typical, self.years(name))
            values = (by_year if name == LAPSE else by_year[:, 0]).tolist()
            settings = [_with(s, name.split("."), v) for s, v in zip(settings, values, strict=True)]
        return classes, settings

    def _keys(self, columns: Columns) -> Keys:
        return [*self._assumptions.keys(self._named, columns), *self._apart(columns)]

    def projection(self, policies: Policies, make: Callable[[S], Projection]) -> Projection:
        classes, settings = self.among(policies)
        return of_all_classes(classes, [make(each) for each in settings])


def of_all_classes(classes: Profiles, parts: Sequence[Projection]) -> Projection:
    return parts[0] if len(parts) == 1 else _ByClass(classes, parts)


def _with(section: Any, path: Sequence[str], value: object) -> Any:
    """Return a copy of some settings, or of a table of them, with a value at this path."""
    name, *rest = path
    inner = _with(dict(section)[name], rest, value) if rest else value
    if isinstance(section, dict):
        return section | {name: inner}
    return section.model_copy(update={name: inner})


class _ByClass(Projection):
    """The coefficients are those of each class. All projections have the same periods."""

    def __init__(self, classes: Profiles, parts: Sequence[Projection]) -> None:
        self.classes, self.parts = classes, parts

    def contribute(self, chunk: Policies) -> Contribution:
        of = self.classes.of(chunk.columns)
        present = np.unique(of).tolist()
        found = [self.parts[each].contribute(chunk.take(of == each)) for each in present]
        coefficients = np.zeros((len(self.parts), *found[0].coefficients.shape))
        coefficients[present] = [each.coefficients for each in found]
        order = np.argsort(np.argsort(of, kind="stable"))
        return Contribution(coefficients, _joined([each.values for each in found], order))

    def meet(self, coefficients: Floats) -> Outcome:
        outcomes = [part.meet(own) for part, own in zip(self.parts, coefficients, strict=True)]
        flows: dict[object, CashFlow] = {}
        for flow in (flow for outcome in outcomes for flow in outcome.cash_flows):
            if known := flows.get((flow.line, flow.segment)):
                amounts, values = (
                    known.amounts + flow.amounts,
                    known.present_values + flow.present_values,
                )
                flow = replace(flow, amounts=amounts, present_values=values)
            flows[flow.line, flow.segment] = flow
        return Outcome(
            outcomes[0].months_per_period,
            list(flows.values()),
            np.sum([each.lives for each in outcomes], axis=0),
            np.sum([each.death_cover for each in outcomes], axis=0),
            {
                name: np.sum([each.states[name] for each in outcomes], axis=0)
                for name in outcomes[0].states
            },
        )


def _joined(parts: Sequence[PolicyValues], order: Ints) -> PolicyValues:
    def join(arrays: Iterable[Floats]) -> Floats:
        return np.concatenate(list(arrays), axis=-1).take(order, axis=-1)

    def by_key(mappings: Sequence[Mapping[K, Floats]]) -> dict[K, Floats]:
        return {key: join(each[key] for each in mappings) for key in mappings[0]}

    return PolicyValues(
        join(each.best_estimates for each in parts),
        by_key([each.present_values for each in parts]),
        by_key([each.exit_values for each in parts]),
        join(each.death_benefit for each in parts),
        by_key([each.figures for each in parts]),
    )
