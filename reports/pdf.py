"""Prints the HTML report as PDF/A."""

import contextlib
import io
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from ..engine.core.processes import THIS_PROCESS, ProcessPool

_LIBRARIES = {
    "apt-get": "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0",
    "dnf": "sudo dnf install pango",
    "pacman": "sudo pacman -S pango",
    "apk": "sudo apk add pango",
}


class PdfUnavailableError(Exception):
    """WeasyPrint's system libraries are missing. The message has the command that installs them."""


def _install_command() -> str:
    if sys.platform == "darwin":
        return "brew install pango"
    if sys.platform == "win32":
        return "pacman -S mingw-w64-ucrt-x86_64-pango (in MSYS2)"
    found = (command for manager, command in _LIBRARIES.items() if shutil.which(manager))
    return next(found, _LIBRARIES["apt-get"])


def _load_weasyprint() -> None:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it prints advice of its own on failing
            import weasyprint  # noqa: F401
    except (OSError, ImportError) as error:
        raise PdfUnavailableError(
            "No PDF was written, because WeasyPrint's system libraries are missing. Install them "
            f"with:\n  {_install_command()}\nThen `lidstone render` makes the PDF."
        ) from error


def render_pdfs(pages: Mapping[Path, str], pool: ProcessPool = THIS_PROCESS) -> None:
    """Print each page of HTML to its path. The pool only lays out, and writes no file."""
    printing = {path: pool.submit(printed, html) for path, html in pages.items()}
    for path, pdf in printing.items():
        path.write_bytes(pdf.result())


def warm_up() -> None:
    """Load what printing needs."""
    with contextlib.suppress(PdfUnavailableError):
        _load_weasyprint()


def _typeface() -> tuple[Any, Any]:
    """Return the style sheet that declares the typeface, and the fonts that then hold it."""
    _load_weasyprint()
    import matplotlib
    from weasyprint import CSS, URLFetcher
    from weasyprint.text.fonts import FontConfiguration

    # The charts' typeface ships with matplotlib, so the PDF needs no installed font.
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    faces = "".join(
        f"@font-face {{font-family: Report; font-weight: {weight}; "
        f'src: url("{(folder / file).as_uri()}")}}'
        for weight, file in (("normal", "DejaVuSans.ttf"), ("bold", "DejaVuSans-Bold.ttf"))
    )
    fonts = FontConfiguration()
    fetcher = URLFetcher(allowed_protocols={"file"})
    return CSS(string=faces, font_config=fonts, url_fetcher=fetcher), fonts


def printed(html: str) -> bytes:
    """Return the page as a PDF."""
    typeface, fonts = _typeface()
    from weasyprint import HTML, URLFetcher

    page = HTML(
        string=html, url_fetcher=URLFetcher(allowed_protocols={"data"}, fail_on_errors=True)
    )
    return cast(
        bytes, page.write_pdf(stylesheets=[typeface], font_config=fonts, pdf_variant="pdf/a-3b")
    )
