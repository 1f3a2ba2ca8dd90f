import doctest
from pathlib import Path

import ksafe
import nbclient
import nbformat

ROOT = Path(__file__).parents[2]


def test_the_manual_is_true(monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "docs/python.md").read_text().replace("```", "")
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0))
    assert outcome.attempted and not outcome.failed


def test_the_notebook_runs_and_shows_a_picture_and_a_table():
    notebook = nbformat.read(ROOT / "examples/black_box.ipynb", as_version=4)
    nbclient.execute(notebook)
    shown = {
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        for kind in output.get("data", {})
    }
    assert {"image/svg+xml", "text/html"} <= shown


def test_everything_has_a_docstring():
    assert [name for name in ksafe.__all__ if name[0] != "_" and not getattr(ksafe, name).__doc__] == []
