"""The notebook and the manual's examples run."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import portent

PYTHON = Path(__file__).parents[1]


def test_the_notebook_shows_the_model_and_the_report(tmp_path):
    notebook = nbformat.read(PYTHON / "tickets.ipynb", as_version=4)
    NotebookClient(notebook, timeout=None, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = [output.data["text/html"] for output in outputs if "text/html" in output.get("data", {})]
    assert any("<caption>portent.Model" in page for page in pages)
    assert pages[-1].startswith("<iframe srcdoc=")
    assert any('type from "activity"' in output.text for output in outputs if output.get("name") == "stdout")


@pytest.mark.filterwarnings("ignore::portent.PortentWarning")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    # The log's last months are enough, and are learned sooner.
    latest = portent.sample()[-2000:]
    monkeypatch.setattr(portent, "sample", lambda: latest)
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"(?s)```python\n(.*?)```", (PYTHON.parent / page).read_text(encoding="utf-8"))
    exec("\n".join(blocks), {})
    assert "2,000 events" in repr(portent.load("desk.portent"))
