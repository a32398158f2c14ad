import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from lidstone.engine.core import processes
from lidstone.flows.cli.app import main
from lidstone.flows.server.process import Server

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# The tests never report to a server that the developer has configured.
os.environ["PREFECT_API_URL"] = ""
# This process has its libraries loaded, so it draws and prints for itself. A command does not.
processes.MOST_PROCESSES = 0


# The quick tier needs nothing that a new user lacks, and starts no server.
SLOW_FIXTURES = {"shared", "server", "browser", "pango"}


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    # The long files go first, so that the workers end together.
    items.sort(key=lambda it: (it.path.name != "test_serve.py", "tests/engine/" in it.nodeid))


def skip_unless_ci(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        skip_unless_ci("the public test files in ../shared are absent")
    return folder


@pytest.fixture(scope="session")
def pango():
    try:
        import weasyprint  # noqa: F401
    except OSError:
        skip_unless_ci("WeasyPrint's system libraries are absent")


@pytest.fixture
def no_pdf(monkeypatch):
    """For a test that reads only the HTML. Printing the whole example takes ten seconds."""
    monkeypatch.setattr("lidstone.reports.render.render_pdfs", lambda *_: None)


@pytest.fixture(scope="session")
def server():
    with Server() as own, own.connected():
        yield


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def lidstone(capsys):
    """The command line, in this process."""

    def call(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return call


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        skip_unless_ci("Chromium is absent")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)
