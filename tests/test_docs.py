import doctest
import importlib
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from docs.write_reference import PAGE, reference
from lidstone.engine import api, plugin
from lidstone.engine.products.catalogue import products
from lidstone.flows.cli import app
from lidstone.reports import contents

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [p for p in sorted((ROOT / "engine").rglob("*.py")) if b">>> " in p.read_bytes()]


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "python -m docs.write_reference"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize(("module", "name"), [(api, "python.md"), (plugin, "own-products.md")])
def test_the_public_names_are_listed(module, name):
    page = (ROOT / "docs" / name).read_text(encoding="utf-8")
    assert [name for name in module.__all__ if f"`{name}" not in page] == []


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_in_docstrings_hold(path):
    name = ".".join(("lidstone", *path.relative_to(ROOT).with_suffix("").parts))
    outcome = doctest.testmod(importlib.import_module(name))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def test_the_tutorial_runs_as_written(tmp_path, monkeypatch, lidstone, server):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    Path("mine").mkdir()
    for name, content in re.findall(r"```\w+\n# (mine/\S+)\n(.*?)```", page, re.S):
        Path(name).write_text(content, encoding="utf-8")
    commands = re.findall(r"^lidstone (.*)$", page, re.M)
    assert len(commands) > 8
    for command in commands:
        done = lidstone(*shlex.split(command))
        assert done.code == 0, done.err
    assert "This is a trial" in Path("runs/first/report.html").read_text(encoding="utf-8")


def test_the_python_example_runs_without_prefect(tmp_path):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", page, re.S)
    check = "import sys; assert 'prefect' not in sys.modules"
    printed = subprocess.check_output([sys.executable, "-c", code + check], cwd=tmp_path)
    assert float(printed.split()[0]) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_and_toml_example_in_the_docs_is_well_formed(page):
    text = page.read_text(encoding="utf-8").replace("\\\n", "")
    for block in re.findall(r"```toml\n(.*?)```", text, re.S):
        assert tomllib.loads(block)
    for command in re.findall(
        r"^(?:lidstone|python3 start.py) (?!test|bench|setup)(.*)$", text, re.M
    ):
        assert app.parse_args(shlex.split(command, comments=True), exit_on_error=False)


def test_every_page_that_the_report_cites_exists():
    cited = {product.manual_page for product in products().values()}
    cited |= {entry.method for entries in contents._PARTS.values() for entry in entries} - {""}
    assert [page for page in cited if not (ROOT / "docs" / f"{page}.md").exists()] == []
