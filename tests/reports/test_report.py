import re
import sys
import zipfile

import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from lidstone.engine.api import load_close, value_close
from lidstone.engine.core.processes import ProcessPool
from lidstone.reports.document import Chapter, Table, row
from lidstone.reports.figures import amount, percent
from lidstone.reports.html import render_html
from lidstone.reports.pdf import render_pdfs
from lidstone.reports.render import REPORT_FILES, render
from lidstone.reports.xlsx import write_workbook
from lidstone.tasks.run_folder import Request, write_results
from tests.folders import COMPANY, TERM, write_close

NAME = "=1+1 <script>alert('$x^$')</script>"


@pytest.fixture(scope="module")
def run(tmp_path_factory, pango):
    folder = tmp_path_factory.mktemp("run")
    settings = COMPANY.replace("Test", NAME) + TERM.replace(".term", f'."{NAME}"')
    close = load_close(write_close(folder / "close", settings + "control_totals.rows = 9\n"))
    valuation = value_close(close)
    manifest = write_results(folder, close, valuation, Request())
    render(valuation.results, manifest, folder)
    return folder, valuation.results, manifest


def pages(path):
    return [page.extract_text() for page in PdfReader(path).pages]


def test_the_pdf_is_a4_and_archival_with_bookmarks_and_page_numbers(run):
    pdf = PdfReader(run[0] / "report.pdf")
    assert {(round(p.mediabox.width), round(p.mediabox.height)) for p in pdf.pages} == {(595, 842)}
    assert (pdf.xmp_metadata.pdfaid_part, pdf.xmp_metadata.pdfaid_conformance) == ("3", "B")
    bookmarks = {
        b.title: pdf.get_destination_page_number(b) for b in pdf.outline if not isinstance(b, list)
    }
    assert (bookmarks["Summary"], bookmarks["1 Best estimate"]) == (0, 2)
    assert f"Page 3 of {len(pdf.pages)}" in pdf.pages[2].extract_text()


def test_a_failed_control_is_on_the_first_page(run):
    first = pages(run[0] / "report.pdf")[0]
    assert "Controls failed: 1" in first
    assert "Control failed" in first
    assert "Do not approve these figures" in pages(run[0] / "summary.pdf")[0]


def test_every_format_has_the_same_figures_and_the_hashes(run):
    folder, results, manifest = run
    workbook = CalamineWorkbook.from_path(folder / "results.xlsx")
    cells = [
        c
        for name in workbook.sheet_names
        for r in workbook.get_sheet_by_name(name).to_python()
        for c in r
    ]
    documents = ["".join(pages(folder / "report.pdf")), (folder / "report.html").read_text()]
    for figure in (results.technical_provisions.best_estimate, *dict(results.scr.life).values()):
        assert pytest.approx(figure, rel=1e-15) in cells
        assert all(f"{figure:,.0f}".replace("-", "−") in text for text in documents)
    assert all(f.sha256 in text.replace("\n", "") for f in manifest.inputs for text in documents)


def test_users_text_stays_text_and_the_html_needs_nothing_else(run):
    html = (run[0] / "report.html").read_text()
    assert "<script" not in html
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^#"][^"]*)', html)} == {"data:"}
    assert all("<script>" in pages(run[0] / name)[0] for name in ("summary.pdf", "report.pdf"))
    with zipfile.ZipFile(run[0] / "results.xlsx") as workbook:
        assert not any(b"<f>" in workbook.read(name) for name in workbook.namelist())


def test_a_table_wider_and_longer_than_the_page_loses_nothing(run, tmp_path):
    _, results, manifest = run
    values = [[10**12 + 100 * r + c for c in range(12)] for r in range(70)]
    table = Table(
        "Large",
        ["Name", *(f"H{c}x" for c in range(12))],
        [
            row(f"row{r}_" + "w" * 90 * (r == 5), *map(amount, cells))
            for r, cells in enumerate(values)
        ],
    )
    html = render_html(results, "Test", manifest, [Chapter("Large", [table])])
    render_pdfs({tmp_path / "large.pdf": html})

    from weasyprint import HTML

    laid_out = HTML(
        string=render_html(results, "Test", manifest, [Chapter("Large", [table])])
    ).render()
    for page in laid_out.pages:
        boxes = [b for b in page._page_box.descendants() if getattr(b, "text", "").strip()]
        assert max(box.position_x + box.width for box in boxes) <= page.width * (1 - 17.9 / 210)

    texts = pages(tmp_path / "large.pdf")
    assert len(texts) > 2
    for cells in values:
        for column, figure in enumerate(cells):
            (page,) = (text for text in texts if f"{figure:,}" in text)
            assert f"H{column}x" in page


def test_a_template_that_goes_on_below_itself_repeats_its_codes_and_labels():
    cells = row("R0030", "Best estimate", *[amount(10**12)] * 12)
    parts = list(Table("Wide", ["Row", "", *"ABCDEFGHIJKL"], [cells], coded=True).page_wide_parts())
    assert len(parts) > 1
    assert {tuple(part.rows[0].cells[:2]) for part in parts} == {("R0030", "Best estimate")}
    assert [heading for part in parts for heading in part.headings[2:]] == [*"ABCDEFGHIJKL"]


@pytest.mark.slow
def test_other_processes_render_the_same_bytes_without_importing_the_engine(run, tmp_path):
    folder, results, manifest = run
    with ProcessPool(1) as pool:
        render(results, manifest, tmp_path, pool=pool)
        assert not pool.submit(lambda: "pandas" in sys.modules).result()
    for name in REPORT_FILES:
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes(), name


def test_the_number_format():
    shown = [amount(-1234567.6), amount(-0.2), amount(None), percent(0.02592, 3)]
    assert list(map(str, shown)) == ["−1,234,568", "0", "–", "2.592%"]


def test_any_portfolios_names_can_name_sheets(run, tmp_path):
    titles = ["UL/2019", *(f"Portfolio with_profit_germany_closed_{n}" for n in ("old", "new"))]
    write_workbook([Chapter(title, []) for title in titles], tmp_path / "a.xlsx", run[2].created)
    assert len(set(CalamineWorkbook.from_path(tmp_path / "a.xlsx").sheet_names)) == 3
