"""Prints the HTML report as PDF/A."""

import contextlib
import gc
import io
import shutil
import subprocess
import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# In characters of HTML. A shorter page prints in about the time that a process needs to start.
_WORTH_A_PROCESS = 300_000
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


def render_pdfs(pages: Mapping[Path, str]) -> None:
    """Print each page of HTML to its path. Layout holds the interpreter's lock, so of two long
    documents one is printed in a process of its own."""
    _load_weasyprint()
    apart = [path for path, html in pages.items() if len(html) > _WORTH_A_PROCESS][1:]
    with ThreadPoolExecutor() as waiting:
        others = [waiting.submit(_render_apart, pages[path], path) for path in apart]
        for path, html in pages.items():
            if path not in apart:
                render_pdf(html, path)
        for each in others:
            each.result()


def _render_apart(html: str, path: Path) -> None:
    # Not multiprocessing, which would import the user's own script again.
    command = [sys.executable, "-P", "-m", __name__, str(path)]
    subprocess.run(command, input=html.encode(), check=True)


def render_pdf(html: str, path: Path) -> None:
    _load_weasyprint()
    import matplotlib
    from weasyprint import CSS, HTML, URLFetcher
    from weasyprint.text.fonts import FontConfiguration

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


if __name__ == "__main__":
    gc.disable()
    render_pdf(sys.stdin.buffer.read().decode(), Path(sys.argv[1]))
