"""Prints the HTML report as PDF/A."""

import contextlib
import io
import shutil
import sys
from pathlib import Path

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


def render_pdf(html: str, path: Path) -> None:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it prints advice of its own on failing
            from weasyprint import CSS, HTML, URLFetcher
            from weasyprint.text.fonts import FontConfiguration
    except (OSError, ImportError) as error:
        raise PdfUnavailableError(
            "No PDF was written, because WeasyPrint's system libraries are missing. Install them "
            f"with:\n  {_install_command()}\nThen `lidstone render` makes the PDF."
        ) from error
    import matplotlib

    # The charts' typeface ships with matplotlib, so the PDF needs no installed font.
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    faces = "".join(
        f"@font-face {{font-family: Report; font-weight: {weight}; "
        f'src: url("{(folder / file).as_uri()}")}}'
        for weight, file in (("normal", "DejaVuSans.ttf"), ("bold", "DejaVuSans-Bold.ttf"))
    )
    fonts = FontConfiguration()
    typeface = CSS(
        string=faces, font_config=fonts, url_fetcher=URLFetcher(allowed_protocols={"file"})
    )
    page = HTML(
        string=html, url_fetcher=URLFetcher(allowed_protocols={"data"}, fail_on_errors=True)
    )
    page.write_pdf(path, stylesheets=[typeface], font_config=fonts, pdf_variant="pdf/a-3b")
