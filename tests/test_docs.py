"""Every example in the README and the manual runs, and every notebook."""

import doctest
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from nomkanren.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RELEASED = sorted((ROOT / "tests" / "promises").glob("*/readme.md"))


def read(path):
    return path.read_text(encoding="utf-8")


def blocks(page, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", read(page), re.DOTALL))


def name_of(path):
    return path.name


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon")] + RELEASED, ids=name_of
)
def test_python_examples_print_what_the_page_says(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    examples = doctest.DocTestParser().get_doctest(blocks(page, "pycon"), {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=name_of)
def test_commands_print_what_the_page_says(page, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    for transcript in blocks(page, "console").split("$ nomkanren ")[1:]:
        command, _, expected = transcript.partition("\n")
        main(shlex.split(command))
        assert capsys.readouterr().out == expected


def test_the_readmes_commands_are_the_ones_that_work():
    first, test, *_ = blocks(PAGES[0], "sh").splitlines()
    assert main(shlex.split(first.partition("bin/nomkanren ")[2])) == 0
    assert test in read(ROOT / ".ci" / "run")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", read(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def texts(notebook):
    """What each cell shows, apart from pictures, with new names' serial numbers left out."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.get("text") or output.data.get("text/html", "") for output in outputs]
    return re.sub(r"(%|_v?)(<sub>)?\d+", "", "".join(shown))


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=name_of)
def test_a_notebook_runs_and_shows_what_is_saved(path):
    notebook = nbformat.read(path, as_version=4)
    saved = texts(notebook)
    NotebookClient(notebook, resources={"metadata": {"path": str(path.parent)}}).execute()
    assert texts(notebook) == saved != ""
