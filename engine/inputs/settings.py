"""Reads TOML, applies overrides, and puts pydantic's objections into the user's terms."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ..core.faults import Fault, FaultLog, InputError, suggest
from ..core.pointers import children
from . import limits
from .files import InputFile
from .scope import not_covered

Model = TypeVar("Model", bound=BaseModel)


def read_toml(file: InputFile) -> dict[str, Any]:
    if len(file.data) > limits.TOML_BYTES:
        raise file.refuse(f"has more than the {limits.TOML_BYTES:,} bytes that settings may have")
    data, encoding = file.utf8()
    file.reading = f"TOML in {encoding}"
    text = re.sub(r"\r+\n?", "\n", data.decode()).rstrip("\x1a")
    try:
        return _parse(text)
    except ValueError as error:
        hints = {
            "[“”„‘’]": "; use straight quotation marks",  # noqa: RUF001
            "\xa0": "; replace the no-break spaces by plain ones",
            r"\\": "; write paths with / and not \\",
            r"= *-?\d+,\d|\d *%": "; write numbers like 0.035, with a point and without %",
        }
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        hint = next((advice for sign, advice in hints.items() if re.search(sign, line)), "")
        raise file.refuse(f"is not valid TOML: {error}{hint}") from None


def _parse(text: str) -> dict[str, Any]:
    too_deep = ValueError(f"it is nested more than {limits.NESTING} deep")
    # The parser's time grows with the square of a dotted key's length.
    if any(part.count(".") > 10 * limits.NESTING for part in re.split("[\n,=#]", text)):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [document]
    for _ in range(limits.NESTING + 1):
        level = [child for node in level for _, child in children(node)]
    if level:
        raise too_deep
    return document


def apply_overrides(document: dict[str, Any], overrides: Sequence[str]) -> None:
    """Applies each KEY=VALUE, a dotted key and a TOML value. A bare word is a string."""
    log = FaultLog()
    for override in overrides:
        with log.collecting():
            _override(document, override)
    log.raise_if_any()


def as_applied(recorded: str) -> str:
    """Returns a stored run's override without further keys, which format 1 recorded but ignored."""
    try:
        has_more = len(_parse(f"value = {recorded.partition('=')[2]}")) > 1
    except ValueError:
        return recorded
    return recorded.splitlines()[0] if has_more else recorded


def _override(document: dict[str, Any], override: str) -> None:
    key, equals, text = (part.strip() for part in override.partition("="))
    try:
        nested: Any = _parse(f"{key} = 0") if equals else None
    except ValueError:
        nested = None
    if not nested:
        raise InputError(Fault("--set", f"'{override}' is not KEY=VALUE with a dotted key"))
    try:
        parsed = _parse(f"value = {text}")
    except ValueError as error:
        if text.startswith(("[", "{", '"', "'")):
            cause = f"'{text}' is not a TOML value: {error}"
            raise InputError(Fault("--set", cause, key=key)) from None
        parsed = {"value": text} if "\n" not in text else {}
    if list(parsed) != ["value"]:
        cause = "is followed by more lines; give each KEY=VALUE as an override of its own"
        raise InputError(Fault("--set", cause, key=key))
    section = document
    name, nested = nested.popitem()
    while nested:
        section = section.setdefault(name, {})
        if not isinstance(section, dict):
            raise InputError(Fault("--set", f"'{name}' is a value, not a table", key=key))
        name, nested = nested.popitem()
    section[name] = parsed["value"]


def validate(model: type[Model], section: object, file: str, prefix: str = "") -> Model:
    """Returns the section as a model, or raises InputError with a fault for each wrong key."""
    try:
        return model.model_validate(section)
    except ValidationError as error:
        faults = [_fault(model, section, problem, file, prefix) for problem in error.errors()]
        raise InputError(*faults) from None


def _fault(
    model: type[BaseModel], section: Any, problem: Mapping[str, Any], file: str, prefix: str
) -> Fault:
    key, models, location = prefix, [model], problem["loc"]
    is_missing = problem["type"] == "missing"
    for depth, step in enumerate(location, start=1):
        named = {m for m in models if m.__name__ == step}
        if named:  # the tag of a union's member, not a key
            models = list(named)
        elif isinstance(step, int):
            key += f"[{step + 1}]" if isinstance(section, list) else ""
            section = section[step] if isinstance(section, list) else section
        elif isinstance(section, dict) and (
            step in section or (is_missing and depth == len(location))
        ):
            key, section = f"{key}.{step}".lstrip("."), section.get(step)
            fields = [m.model_fields[step] for m in models if step in m.model_fields]
            if fields and depth < len(location):
                models = [inner for f in fields for inner in _models_in(f.annotation)]
    return Fault(file, _cause(problem, models), key=key or None)


def _cause(problem: Mapping[str, Any], models: Sequence[type[BaseModel]]) -> str:
    fields = {f.alias or name: f for model in models for name, f in model.model_fields.items()}
    name = str(problem["loc"][-1]) if problem["loc"] else ""
    match problem["type"]:
        case "extra_forbidden" if name in (
            "columns",
            "values",
            "sheet",
            "where",
            "ignore",
            "encoding",
        ):
            return 'belongs under [table."the file\'s name"]'
        case "extra_forbidden":
            return not_covered(name) or f"unknown key; {suggest(name, fields)}"
        case "missing":
            return f"is missing ({fields[name].description})" if name in fields else "is missing"
        case "model_type" | "dict_type":
            wanted = "should be a table"
        case "date_type":
            wanted = "should be a date without quotation marks, such as 2026-06-30"
        case _:
            wanted = problem["msg"].removeprefix("Input ").removeprefix("Value error, ")
    return f"{wanted}, but is {repr(problem['input'])[:60]}"


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
