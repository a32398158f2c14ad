import doctest
import importlib
import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from docs.write_reference import PAGE, reference
from lidstone.engine import api, plugin
from lidstone.engine.core.pointers import leaves
from lidstone.engine.products.catalogue import products
from lidstone.flows.cli.app import app
from lidstone.reports import contents
from tests.engine.products.savers import toml
from tests.folders import COMPANY, TERM, write_close

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [p for p in sorted((ROOT / "engine").rglob("*.py")) if b">>> " in p.read_bytes()]
WHOLE_FILES = {"multi-state.md": "reserve", "fdb-bounds.md": "fdb-bounds"}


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


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.slow] if path.stem == "api" else [])
        for path in WITH_EXAMPLES
    ],
)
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


@pytest.mark.slow
def test_the_python_example_runs_without_prefect(tmp_path):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", page, re.S)
    check = "import sys; assert 'prefect' not in sys.modules"
    printed = subprocess.check_output([sys.executable, "-c", code + check], cwd=tmp_path)
    assert float(printed.split()[0]) > 0


def text_of(name):
    return next(page for page in PAGES if page.name == name).read_text(encoding="utf-8")


def commands_in(text):
    lines = re.findall(
        r"^(?:lidstone|python3 start.py) (?!test|bench|setup)(.*)$", text.replace("\\\n", ""), re.M
    )
    return [shlex.split(line, comments=True) for line in lines]


def examples_in(text):
    return re.findall(r"```toml\n(.*?)```", text, re.S)


@pytest.mark.usefixtures("server", "no_pdf")
def test_the_commands_of_the_other_pages_run(tmp_path, monkeypatch, lidstone):
    """`serve` and `demo` are only parsed here. Each is run by tests of its own."""
    monkeypatch.chdir(tmp_path)
    write_close(Path("2026Q2"), f"{COMPANY}overhead.annual_cost = 100\n{TERM}")
    for name, column in (("liquid.csv", "rate"), ("swaps.csv", "swap_rate")):
        Path(name).write_text(f"maturity,{column}\n1,0.02\n10,0.025\n20,0.03\n")
    pages = (text_of(page.name) for page in PAGES if page.name != "tutorial.md")
    commands = [command for text in pages for command in commands_in(text)]
    assert len(commands) > 4
    for command in commands:
        if command[0] in ("serve", "demo"):
            assert app.parse_args(command, exit_on_error=False)
        else:
            done = lidstone(*command)
            assert done.code == 0, done.err


@pytest.mark.parametrize(("page", "command"), WHOLE_FILES.items())
def test_the_example_files_are_computed(page, command, tmp_path, lidstone):
    (tmp_path / "curve.csv").write_text("maturity,rate\n1,0.02\n100,0.03\n")
    (tmp_path / "file.toml").write_text(examples_in(text_of(page))[0], encoding="utf-8")
    done = lidstone(command, tmp_path / "file.toml")
    assert done.code == 0, done.err


@pytest.mark.slow
def test_each_part_of_a_close_toml_is_accepted_in_the_example(tmp_path):
    """A part may leave out files and settings. What it does say must be right."""
    api.write_example(tmp_path, 60)
    others = {
        *WHOLE_FILES,
        "tutorial.md",
        "worked-example.md",
        "own-products.md",
        "own-monthly-products.md",
    }
    parts = [
        e for page in PAGES if page.name not in others for e in examples_in(text_of(page.name))
    ]
    assert len(parts) > 8
    faults = []
    for part in parts:
        overrides = [
            f"{'.'.join(map(json.dumps, key))}={toml(value)}"
            for key, value in leaves(tomllib.loads(part))
        ]
        try:
            api.load_close(tmp_path, overrides)
        except api.InputError as error:
            faults += [f for f in error.faults if (tmp_path / f.file).exists()]
    wrong = [str(f) for f in faults if not f.cause.startswith(("is missing", "no setting"))]
    assert not wrong, "\n".join(wrong)


def test_every_page_that_the_report_cites_exists():
    cited = {product.manual_page for product in products().values()}
    cited |= {entry.method for entries in contents._PARTS.values() for entry in entries} - {""}
    assert [page for page in cited if not (ROOT / "docs" / f"{page}.md").exists()] == []
