"""Reads XTbML, the format of the Society of Actuaries' table service."""

import re
from statistics import median
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ..basis.mortality import MortalityTable
from ..core.faults import Fault, InputError, alike
from ..core.schema import OLDEST_AGE
from . import limits
from .files import InputFile

Select = dict[tuple[int, int], float]  # q by attained age, and policy year from 0

# The same format carries lapse rates, improvement scales and more. A few of those are filed as
# mortality, and only their names tell.
_NOT_MORTALITY = re.compile(
    "scale|termination|persistency|claim|recovery|remarriage|selection factor", re.IGNORECASE
)
_NOT_MORTALITY_BY_NAME = re.compile("remarriage|(adjustment|factoring out) factors", re.IGNORECASE)
_MISSPELT_AXES = {"duation": "duration"}  # in table 1041

# The CMI prints select rates by attained age, under this heading. The service's copy of AM92 does
# not say so: its 0.008680 at age 61 in the second year is the CMI's q[60]+1.
_BY_ATTAINED_AGE, _UNMARKED_BY_ATTAINED_AGE = "q[x-t]+t", {("www.actuaries.org.uk", "2360")}

# From the last select year to the first ultimate one, published rates rise by less than this.
_LARGEST_STEP = 2.5


def is_xml(file: InputFile) -> bool:
    return file.data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1] == b"<"


def read_xtbml(file: InputFile) -> MortalityTable:
    """Return an aggregate table, or a select table with its ultimate table."""
    file.refuse_layout("an XTbML table")
    root = _parse(file)
    name = root.findtext("ContentClassification/TableName", "").strip()
    content = root.findtext("ContentClassification/ContentType", "").strip()
    if _NOT_MORTALITY.search(content):
        raise file.refuse(f"holds '{content}' rates, not mortality")
    if _NOT_MORTALITY_BY_NAME.search(name):
        raise file.refuse(f"holds '{name}', which is not mortality")
    tables = _tables(file, root)
    ultimate, select = _values(file, tables[-1], "age"), Select()
    if not ultimate:
        raise file.refuse("has no rates")
    file.reading = "XTbML, aggregate"
    if len(tables) == 2:
        file.reading = "XTbML, select and ultimate"
        select = _select(file, root, tables[0])
        ultimate = _by_attained_age(file, ultimate, select)

    first, last = min([*ultimate, *(age for age, _ in select)]), max(ultimate)
    years = 1 + max((year for _, year in select), default=-1)
    rates = np.full((1, last - first + 1, years + 1), np.nan)
    for (age, year), q in (select | {(age, years): q for age, q in ultimate.items()}).items():
        if age <= last:
            rates[0, age - first, year] = q
    return MortalityTable(f"{name} in {file.name}" if name else file.name, first, rates)


def _tables(file: InputFile, root: Element) -> list[Element]:
    """Return the one table by age, or the select table and then the ultimate one."""
    tables = root.findall("Table")
    axes = [list(map(_axis_name, table.findall("MetaData/AxisDef"))) for table in tables]
    if len(tables) == 2 and axes[1] == ["age", "duration"] and _rows(tables[1]) == []:
        axes[1] = ["age"]  # British ultimate tables declare the one duration at which they start
    if axes not in ([["age"]], [["age", "duration"], ["age"]]):
        found = "; ".join(f"one by {' and '.join(each) or 'nothing'}" for each in axes[:5])
        raise file.refuse(
            "is neither one table by age, nor a select table by age and duration followed by "
            f"an ultimate table. It has {len(axes)}: {found}. Save the rates that you need as CSV"
        )
    if any(t.findtext("MetaData/ScalingFactor", "0").strip() not in ("0", "") for t in tables):
        raise file.refuse("has a ScalingFactor other than 0, which is not supported")
    return tables


def _axis_name(axis: Element) -> str:
    name = axis.get("id", "").strip().casefold()
    return _MISSPELT_AXES.get(name, name)


def _rows(table: Element) -> list[Element]:
    """Return the rows of a table with two dimensions, and none of a table with one."""
    return table.findall("Values/Axis[@t]")


def _parse(file: InputFile) -> Element:
    if len(file.data) > limits.XML_BYTES:
        raise file.refuse(f"has more than the {limits.XML_BYTES:,} bytes that XML may have")
    try:
        root: Element = fromstring(file.data, forbid_dtd=True)
    except DefusedXmlException:
        raise file.refuse("declares a DTD or entities, which are not expanded") from None
    except (ParseError, LookupError, ValueError) as error:
        raise file.refuse(f"is not well-formed XML ({error})") from None
    if root.tag != "XTbML":
        raise file.refuse(f"is not XTbML: its root is <{root.tag}>")
    return root


def _select(file: InputFile, root: Element, table: Element) -> Select:
    """Return the select rates. The file has them by duration, and as a rule by issue age."""
    by_age = {
        _position(file, row, "issue age"): _values(file, row, f"issue age {row.get('t')}, year")
        for row in _rows(table)
    }
    if not by_age:  # a select period of one year may be a plain list
        by_age = {age: {1: q} for age, q in _values(file, table, "issue age").items()}
    # Publishers count durations from 0 or from 1.
    start = min((duration for row in by_age.values() for duration in row), default=1)
    if start > 1:
        raise file.refuse(f"its select period starts with duration {start}, not 0 or 1")
    identity = tuple(
        root.findtext(f"ContentClassification/{tag}", "").strip()
        for tag in ("ProviderDomain", "TableIdentity")
    )
    description = table.findtext("MetaData/TableDescription", "")
    attained = _BY_ATTAINED_AGE in description or identity in _UNMARKED_BY_ATTAINED_AGE
    if attained:
        file.reading += "; the select rates are by attained age"
    return {
        (age if attained else age + duration - start, duration - start): q
        for age, row in by_age.items()
        for duration, q in row.items()
    }


def _by_attained_age(
    file: InputFile, ultimate: dict[int, float], select: Select
) -> dict[int, float]:
    """Return the ultimate rates by attained age, also where the file has them by issue age.

    Nothing in such a file says so. But both tables span the same ages, and the rates jump at the
    end of the select period unless the ultimate ones are moved by its length.
    """
    years = 1 + max((year for _, year in select), default=-1)
    final = {age: q for (age, year), q in select.items() if year == years - 1 and q}

    def step(rates: dict[int, float]) -> float:
        return median([rates[age + 1] / q for age, q in final.items() if age + 1 in rates] or [1])

    if (jump := step(ultimate)) <= _LARGEST_STEP:
        return ultimate
    moved = {age + years: q for age, q in ultimate.items()}
    seen = f"rates jump {jump:.1f}-fold where the select period of {years} years ends"
    same_ages = set(ultimate) == {age - year for age, year in select}
    if not (same_ages and 1 <= step(moved) <= _LARGEST_STEP):
        file.flag("the rates jump after the select period", f"The {seen}.")
        return ultimate
    file.flag(
        "the ultimate rates are taken to be by issue age",
        f"By attained age the {seen}. So the rate listed under age x is used at age x + {years}.",
    )
    return moved


def _position(file: InputFile, element: Element, what: str) -> int:
    text = element.get("t", "").strip()
    if not re.fullmatch("[0-9]{1,3}", text) or int(text) > OLDEST_AGE + 20:
        raise file.refuse(f"{what} '{text}' is not a whole number up to {OLDEST_AGE + 20}")
    return int(text)


def _values(file: InputFile, parent: Element, what: str) -> dict[int, float]:
    rates: dict[int, float] = {}
    faults = []
    for cell in parent.iter("Y"):
        position, text = _position(file, cell, what), (cell.text or "").strip()
        if not text:
            continue  # published tables leave cells empty; a policy that needs one is refused
        try:
            q = float(text)
        except ValueError:
            q = np.nan
        if not 0 <= q <= 1:
            hint = "; survivors are read from a CSV file, under lx" if q > 1 else ""
            cause = f"{what} {position}: '{text}' is not a probability{hint}"
            faults.append(Fault(file.name, cause))
        elif position in rates:
            faults.append(Fault(file.name, f"{what} {position} is given twice"))
        rates[position] = q
    if faults:
        raise InputError(*alike(faults))
    return rates
