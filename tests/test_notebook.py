import nbclient
import nbformat
from support import ROOT


def test_the_notebook_runs_and_typesets(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "docs" / "examples" / "tour.ipynb", as_version=4)
    nbclient.execute(notebook)
    *values, plot = (cell.outputs[-1].data for cell in notebook.cells if cell.cell_type == "code")
    assert all("text/latex" in shown for shown in values) and "image/png" in plot
