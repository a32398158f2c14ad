import doctest
import importlib
import re
from pathlib import Path

import pytest

from docs.write_reference import PAGE, reference
from lidstone.engine import api, plugin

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
