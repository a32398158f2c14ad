"""[table.NAME] in close.toml: how to read a file that is not as Lidstone would write it."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ..core.schema import FilePath, Settings, as_list, setting


def _as_typed(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError("should name an encoding, such as cp1250 or utf-8") from None
    return name


Text = Annotated[str, BeforeValidator(_as_typed), Field(max_length=500)]


class Layout(Settings):
    is_listed_with_its_family = False

    file: FilePath | None = setting("The file, if NAME is not its path", default=None)
    sheet: Text | None = setting("The sheet of a workbook", default=None)
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = setting(
        "Of a text file, such as cp1250, if in doubt", default=None
    )
    header_row: int | None = setting(
        "The header's row, if in doubt. What is above it is not read", default=None, ge=1, le=10_000
    )
    columns: dict[str, Text] = setting(
        "For a column of Lidstone's, the file's heading; or #3 for the third, or #row", default={}
    )
    values: dict[str, dict[str, Text]] = setting(
        "For a column of Lidstone's, what each of the file's codes means; * as in where", default={}
    )
    constants: dict[str, Text] = setting("Columns that are the same in every row", default={})
    computed: dict[str, Text] = setting("Columns as formulas of the file's own", default={})
    where: dict[str, Text] = setting(
        "Keep only the rows with these values; * stands for any characters", default={}
    )
    ignore: Annotated[list[Text], BeforeValidator(as_list)] = setting(
        "Headings that are unused on purpose", default=[]
    )
    variant: Text | None = setting("Words that pick a table in a file of the DAV", default=None)
    decimal: Literal[".", ","] | None = setting("The decimal mark, if in doubt", default=None)
    dates: Literal["dmy", "mdy", "ymd"] | None = setting(
        "Day, month or year first, if in doubt", default=None
    )
    latest_year: int | None = setting(
        "The last year that two digits can stand for", default=None, ge=1900, le=2200
    )
