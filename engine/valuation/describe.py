"""Puts the inputs of a close on record: its settings and tables."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np

from ..basis.mortality import SEXES, Mortality
from ..core.schema import Settings, Unit
from ..products.treaties import Treaty
from .records import Assumption, MortalitySample

_SAMPLE_AGES = (30, 50, 65, 80, 95)


def assumptions(settings: Settings, prefix: str = "", given: bool = True) -> Iterator[Assumption]:
    """Every setting that has a value, defaults included and marked."""
    for name, field in type(settings).model_fields.items():
        if name in settings.idle():
            continue
        extra: Any = field.json_schema_extra or {}
        template = Assumption(
            key=prefix + name,
            value="",
            unit=Unit(extra.get("unit", "")),
            meaning=field.description or "",
            is_default=not given or name not in settings.model_fields_set,
        )
        yield from _expand(template, getattr(settings, name))


def _expand(template: Assumption, value: object) -> Iterator[Assumption]:
    if isinstance(value, Settings):
        yield from assumptions(value, f"{template.key}.", not template.is_default)
    elif isinstance(value, dict):
        for name, item in value.items():
            key = f"{template.key}.{name}"
            is_member = isinstance(item, Settings) and item.is_listed_with_its_family
            place = {"family": template.key, "member": key} if is_member else {}
            for each in _expand(template.model_copy(update={"key": key}), item):
                yield each.model_copy(update=place)
    elif isinstance(value, list) and value and isinstance(value[0], Treaty):
        for number, item in enumerate(value, start=1):
            yield from assumptions(item, f"{template.key}[{number}].", not template.is_default)
    elif value is not None:
        plain = value.isoformat() if isinstance(value, date) else value
        yield template.model_copy(update={"value": plain})


def mortality_samples(bases: Mapping[str, Mortality], year: int) -> Iterator[MortalitySample]:
    ages = np.array(_SAMPLE_AGES)
    for purpose, tables in bases.items():
        for sex, table in zip(SEXES, tables, strict=True):
            rates = table.q(ages, birth_year=year - ages).tolist()
            q = {
                age: None if np.isnan(r) else r for age, r in zip(_SAMPLE_AGES, rates, strict=True)
            }
            yield MortalitySample(purpose=purpose, sex=sex, table=str(table), q=q)
