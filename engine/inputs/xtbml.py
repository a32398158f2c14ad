"""Reads XTbML, the format of the Society of Actuaries' table service."""

import re
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ..basis.mortality import MortalityTable
from ..core.faults import Fault, InputError, alike
from ..core.schema import OLDEST_AGE
from . import limits
from .files import InputFile

# The same format carries lapse rates, improvement scales and more.
_NOT_MORTALITY = re.compile(
    "scale|termination|persistency|claim|recovery|remarriage|selection factor", re.IGNORECASE
)


def is_xml(file: InputFile) -> bool:
    return file.data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1] == b"<"


def read_xtbml(file: InputFile) -> MortalityTable:
    """An aggregate table, or a select table followed by its ultimate table."""
    file.refuse_layout("an XTbML table")
    root = _parse(file)
    content = root.findtext("ContentClassification/ContentType", "").strip()
    if _NOT_MORTALITY.search(content):
        raise file.refuse(f"holds '{content}' rates, not mortality")
    tables = root.findall("Table")
    axes = [[a.get("id", "").casefold() for a in t.findall("MetaData/AxisDef")] for t in tables]
    if axes not in ([["age"]], [["age", "duration"], ["age"]]):
        raise file.refuse(
            "is neither one table by age, nor a select table by age and duration followed by "
            f"an ultimate table; its axes are {axes}"
        )
    if any(t.findtext("MetaData/ScalingFactor", "0").strip() not in ("0", "") for t in tables):
        raise file.refuse("has a ScalingFactor other than 0, which is not supported")

    ultimate = _values(file, tables[-1], "age")
    select = _select(file, tables[0]) if len(tables) == 2 else {}
    ages = [*ultimate, *(age for age, _ in select)]
    if not ultimate:
        raise file.refuse("has no rates")
    first, last = min(ages), min(max(ages), max(ultimate))
    years = 1 + max((year for _, year in select), default=-1)
    rates = np.full((1, last - first + 1, years + 1), np.nan)
    for (age, year), q in (select | {(age, years): q for age, q in ultimate.items()}).items():
        if age <= last:
            rates[0, age - first, year] = q

    name = root.findtext("ContentClassification/TableName", "").strip()
    file.reading = f"XTbML, {'select and ultimate' if select else 'aggregate'}"
    return MortalityTable(f"{name} in {file.name}" if name else file.name, first, rates)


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


def _select(file: InputFile, table: Element) -> dict[tuple[int, int], float]:
    """Rates by attained age and policy year from 0; the file has issue age and duration."""
    by_entry = {
        _position(file, axis, "issue age"): _values(file, axis, f"issue age {axis.get('t')}, year")
        for axis in table.findall("Values/Axis")
    }
    # Publishers count durations from 0 or from 1.
    start = min((duration for row in by_entry.values() for duration in row), default=1)
    if start > 1:
        raise file.refuse(f"its select period starts with duration {start}, not 0 or 1")
    return {
        (entry + duration - start, duration - start): q
        for entry, row in by_entry.items()
        for duration, q in row.items()
    }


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
            faults.append(Fault(file.name, f"{what} {position}: '{text}' is not a probability"))
        elif position in rates:
            faults.append(Fault(file.name, f"{what} {position} is given twice"))
        rates[position] = q
    if faults:
        raise InputError(*alike(faults))
    return rates
