"""The whole example's report, from the stored run; and a company of awkward size."""

import json
import re
from html import unescape
from pathlib import Path

import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from lidstone.engine.api import load_close, value_close
from lidstone.engine.core.pointers import figures
from lidstone.reports.contents import chapters, printed
from lidstone.reports.document import Table
from lidstone.reports.figures import Figure
from lidstone.reports.render import render
from lidstone.tasks.run_folder import Request, Run, write_results
from tests.folders import COMPANY, HEADER, TERM, write_close
from tests.reports.auditor import trace_mass_lapse

STORED = Run(Path(__file__).parents[1] / "flows" / "format-1")


@pytest.fixture(scope="module")
def rendered(tmp_path_factory, pango):
    render(STORED.results, STORED.manifest, folder := tmp_path_factory.mktemp("whole"))
    return folder


def test_pdf_html_workbook_and_json_have_the_same_figures(rendered):
    workbook = CalamineWorkbook.from_path(rendered / "results.xlsx")
    sheets = (workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names)
    # A workbook keeps 16 digits, and a figure is looked up by 12.
    cells = {f"{c:.11e}" for rows in sheets for row in rows for c in row if isinstance(c, float)}
    pages = (PdfReader(rendered / name).pages for name in ("report.pdf", "annex.pdf"))
    pdf = "".join(page.extract_text() for each in pages for page in each)
    html = unescape((rendered / "report.html").read_text())
    content = chapters(STORED.results, STORED.manifest)

    def figures_in(chosen):
        tables = [b for c in chosen for b in c.blocks if isinstance(b, Table)]
        cells = (c for t in tables for r in t.rows for c in r.cells)
        return [c for c in cells if isinstance(c, Figure) and c.value]

    shown, (report, annex) = figures_in(content), printed(content)
    assert len(shown) > 1_000
    assert [f.text for f in shown if f.text not in html] == []
    assert [f.text for f in figures_in([*report, *annex]) if f.text not in pdf] == []
    assert ("S.26.01" in html, "S.26.01.01" in pdf) == (True, False)
    assert [f.text for f in shown if f"{f.value:.11e}" not in cells] == []

    stored, values = (
        json.loads((STORED.folder / "results.json").read_text()),
        {f"{f.value:.11e}" for f in shown},
    )
    main = {
        key: stored[key]
        for key in ("solvency_ratio", "technical_provisions", "scr", "present_values")
    }
    wanted = [(at, value) for at, value in figures(main) if value and "interest_" not in at]
    assert len(wanted) > 40
    assert [at for at, value in wanted if f"{value:.11e}" not in values] == []


def test_the_chapters_go_from_valuation_to_the_annexes_and_every_link_has_its_target(rendered):
    parts = dict.fromkeys(
        chapter.part.split(" ")[0] for chapter in chapters(STORED.results, STORED.manifest)
    )
    assert list(parts) == [
        "",
        "Valuation",
        "Capital",
        "Validation",
        "Reporting",
        "Record",
        "Annexes",
        "Further",
    ]
    html = (rendered / "report.html").read_text()
    assert set(re.findall(r'href="#([^"]+)', html)) <= set(re.findall(r' id="([^"]+)', html))


def test_the_html_can_be_read_and_navigated_on_a_phone(rendered, browser):
    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.goto((rendered / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    page.locator("nav").get_by_role("link", name="Life underwriting risk").click()
    assert 0 <= page.locator("h1", has_text="Life underwriting risk").bounding_box()["y"] + 1 < 100


def test_a_released_run_gives_each_reader_a_document(rendered):
    summary, report, annex = (
        PdfReader(rendered / f"{name}.pdf") for name in ("summary", "report", "annex")
    )
    assert len(summary.pages) <= 6
    assert "the MCR is not covered" in summary.pages[0].extract_text()
    for pdf, own, other in (
        (report, "Sign-off", "Assumptions"),
        (annex, "Assumptions", "Sign-off"),
    ):
        titles = {
            each.title.partition(" ")[2] for each in pdf.outline if not isinstance(each, list)
        }
        assert own in titles
        assert other not in titles


@pytest.mark.slow
@pytest.mark.parametrize("width", [360, 1280])
def test_an_auditor_goes_from_the_ratio_to_a_files_hash_and_back(rendered, browser, width):
    page = browser.new_page(viewport={"width": width, "height": 700})
    page.goto((rendered / "report.html").as_uri())
    trace_mass_lapse(page, STORED, by_keyboard=width > 600)


def test_thirty_long_names_and_trillions_stay_on_the_page_with_the_commentary(
    tmp_path, pango, monkeypatch
):
    from weasyprint import Document

    names = [f"Closed_book_of_the_former_Northern_Mutual_Assurance_{n}" for n in range(30)]
    settings = f'commentary = "notes.txt"{COMPANY}' + "".join(
        TERM.replace(".term", f".{n}") for n in names
    )
    folder = write_close(
        tmp_path / "close", settings, policies=HEADER + "A,M,40,10,14,1e8,1e7,100\n"
    )
    (folder / "notes.txt").write_bytes(
        "# Überblick\r\nRates <b>rose</b>\r\nagain.\r\n\r\nThe end.".encode("cp1252")
    )
    close, laid_out = load_close(folder), []
    valuation = value_close(close)
    assert valuation.results.technical_provisions.best_estimate > 1e14
    monkeypatch.setattr(Document, "write_pdf", lambda self, *_, **__: laid_out.append(self) or b"")
    render(valuation.results, write_results(tmp_path, close, valuation, Request()), tmp_path)

    assert len(laid_out[-1].pages) <= 6  # the board's summary
    texts = []
    for page in (page for document in laid_out for page in document.pages):
        boxes = [b for b in page._page_box.descendants() if getattr(b, "text", "").strip()]
        assert max(box.position_x + box.width for box in boxes) <= page.width * (1 - 17.9 / 210)
        assert max(box.position_y + box.height for box in boxes) <= page.height
        texts.append([box.text for box in boxes])
    assert "Contents" in texts[1]  # so the summary fits on the first page
    assert {"Überblick", "Rates <b>rose</b> again.", "The end."} <= set(texts[2])
