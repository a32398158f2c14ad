import io
import zipfile

import pytest
import xlsxwriter

from lidstone.engine.inputs import limits
from tests.engine.inputs.forms import FORMS, TABLES, refusal, rewritten
from tests.engine.inputs.test_mortality_files import XTBML
from tests.folders import HEADER, faults, write_close

POLICIES = TABLES["policies"]


def test_what_is_beyond_a_limit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    assert "may have 1,000" in refusal("curve", "maturity,rate" + ",x" * 1_000 + "\n1,2\n")
    assert "is longer than 200 bytes" in refusal("policies", POLICIES.replace("007", "7" * 201))
    with xlsxwriter.Workbook(sparse := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "rate")
        sheet.write("XFD1048576", 1)
    assert "spans more than 50,000,000 cells" in refusal("curve", sparse.getvalue())

    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(100_001))
    assert "unpacks to more than" in refusal("curve", packed.getvalue())
    monkeypatch.setattr(limits, "PARQUET_CELLS", 5)
    assert "unpacks to over 5 cells" in refusal("curve", FORMS["parquet"](TABLES["curve"]))
    monkeypatch.setattr(limits, "SCENARIOS", 1)
    assert "has 2 scenarios" in refusal("scenarios", TABLES["scenarios"])
    with (write_close(tmp_path) / "policies.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "where a file may have 2,000,000,000" in faults(tmp_path)[0]


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("policies", HEADER + "A,M,131,1,0,1,5,9\n", "highest value allowed, 130"),
        ("policies", HEADER + "A,M,0,121,0,1,5,9\n", "highest value allowed, 120"),
        ("mortality", "age,q\n999999999,1\n", "highest value allowed, 150"),
        ("mortality", XTBML.replace('"61"', '"999"'), "a whole number up to 150"),
        ("scenarios", "scenario,year,rate\na,999999999,0\n", "highest value allowed, 200"),
    ],
    ids=range(5),
)
def test_ages_and_terms_have_limits(kind, text, message):
    assert message in refusal(kind, text)


def test_xml_has_a_limit():
    assert "bytes that XML may have" in refusal("mortality", XTBML + " " * limits.XML_BYTES)


@pytest.mark.parametrize("part", ["workbook.xml", "sheet1.xml", "sharedStrings.xml"])
def test_entities_in_a_workbook_are_not_expanded(part):
    def with_entity(xml):
        xml = xml.replace(b"?>", b'?><!DOCTYPE x [<!ENTITY e "1">]>', 1)
        return xml.replace(b"<t>150<", b"<t>&e;<").replace(b"<v>1<", b"<v>&e;<")

    assert refusal("curve", rewritten(FORMS["xlsx of text"](TABLES["curve"]), part, with_entity))
