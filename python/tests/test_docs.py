"""The manual page and the notebook."""

import doctest
import re
import shutil

import nbclient
import nbformat
from support import ROOT


def test_the_examples_of_the_manual_give_what_it_says(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples/data", tmp_path / "examples/data")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```pycon\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, "docs/python.md", None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert (failed, tried > 10) == (0, True)


def test_the_notebook_goes_from_the_week_to_a_map():
    notebook = nbformat.read(ROOT / "examples/harbour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": ROOT / "examples"}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    first, *_, last = (output.data for output in outputs if output.output_type == "execute_result")
    assert "<td>367791540</td>" in first["text/html"]
    assert last["text/html"].startswith("<iframe")
    assert [output for output in outputs if output.output_type in ("stream", "error")] == []
    assert all(output.data["text/plain"] == "" for output in outputs if output.output_type == "display_data")
