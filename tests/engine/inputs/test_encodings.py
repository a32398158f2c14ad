"""Text is read as it was written, or the doubt is named."""

import hashlib
import json

import pytest

from lidstone.engine.core.faults import InputError
from lidstone.engine.inputs.assets import read_assets
from lidstone.engine.inputs.files import Copies
from lidstone.engine.inputs.holdings import Holdings
from lidstone.engine.inputs.stored_run import StoredRun
from tests.engine.inputs.forms import files_of, read, refusal
from tests.folders import faults, write_close

HEADER = "asset_id,holder,class,market_value,issuer\n"


def row(issuer, asset="A"):
    return f"{asset},shareholders,cash,5,{issuer}\n"


def issuers_and_findings(data, **layout):
    file = files_of(data, **layout).read("t")
    issuers = read_assets([file], None, [], Holdings(Copies({}), "EUR", capital=False))[
        "issuer"
    ].tolist()
    return issuers, [each.text for each in file.findings]


MIXED = (HEADER + row("Société")).encode() + row("Société", "B").encode("cp1252")


@pytest.mark.parametrize("issuer", ["Société", "Münchener Rück", "€"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_the_usual_encodings_need_no_setting(issuer, encoding):
    assert issuers_and_findings((HEADER + row(issuer)).encode(encoding)) == ([issuer], [])


@pytest.mark.parametrize(
    ("issuer", "encoding"),
    [
        ("Plzeň", "cp1250"),
        ("Šťastný", "cp1250"),
        ("Łódź", "iso8859-2"),
        ("Гірник", "cp1251"),
        ("Crèche", "cp1252"),
        ("Ærø", "cp850"),
        ("日本生命", "shift_jis"),
    ],
)
def test_another_code_page_is_never_garbled_in_silence(issuer, encoding):
    data = (HEADER + row(issuer)).encode(encoding)
    try:
        (message,) = issuers_and_findings(data)[1]
    except InputError as error:
        message = str(error)
    assert 'encoding = "cp1250", under [table."t"]' in message
    assert issuers_and_findings(data, encoding=encoding) == ([issuer], [])


@pytest.mark.parametrize("layout", [{}, {"encoding": "cp1252"}])
def test_a_file_that_mixes_two_encodings_is_refused(layout):
    assert "mixes two encodings: row 2 has UTF-8 amid cp1252" in refusal("assets", MIXED, **layout)


def test_a_stated_encoding_must_fit_the_whole_file():
    assert "is not all text in utf-8" in refusal("assets", MIXED, encoding="utf-8")


def test_letters_that_only_look_like_utf8_pass_once_the_encoding_is_stated():
    data = (HEADER + row("„CAFÄ“")).encode("cp1252")
    assert read("assets", data, encoding="cp1252")["issuer"].tolist() == ["„CAFÄ“"]


@pytest.mark.parametrize("name", ["cp12500", "rot13", "zip"])
def test_an_unknown_encoding_is_a_fault(tmp_path, name):
    (fault,) = faults(write_close(tmp_path), f"table.'curve.csv'.encoding={name}")
    assert "should name an encoding" in fault


def test_a_stored_run_of_the_release_may_hold_a_mixed_file():
    stored = {
        "name": "t",
        "stored_as": "inputs/t",
        "sha256": hashlib.sha256(MIXED).hexdigest(),
        "size": len(MIXED),
        "reading": "CSV in UTF-8 and Windows-1252, commas, header in row 1",
    }
    manifest = {"format_version": 1, "created": "2026-07-01T00:00:00Z", "versions": {}}
    manifest |= {"code_sha256": "", "overrides": [], "inputs": [stored]}
    folder = Copies({"manifest.json": json.dumps(manifest).encode, "inputs/t": lambda: MIXED})
    data = StoredRun(folder).inputs().read("t").data
    assert read("assets", data)["issuer"].tolist() == ["Société"] * 2
