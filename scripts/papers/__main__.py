"""Gather every paper's tables and figures into one LaTeX document."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from symctl import document

ROOT = Path(__file__).resolve().parents[2]
INTRODUCTION = (
    "Every recomputed value and every figure here comes from the public interface of symctl. "
    "Printed values are those of the copies available to us."
)


def contents(paper: Any, refresh_docs: bool) -> list[Any]:
    items = list(paper.tables().items())
    for stem, (caption, ax) in paper.figures().items():
        figure = (ax if hasattr(ax, "figure") else ax[0]).figure
        figure.savefig(f"{stem}.pdf")
        items.append((caption, Path(f"{stem}.pdf")))
        if refresh_docs and (shown := ROOT / "docs" / "figures" / f"{stem}.png").exists():
            figure.savefig(shown, dpi=90)
    return items


def main() -> None:
    folder = ROOT / "build" / "reproduce"
    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    sections = {}
    for path in sorted((ROOT / "scripts" / "papers").glob("[!_]*.py")):
        paper = importlib.import_module(f".{path.stem}", __package__)
        print(paper.TITLE, flush=True)
        sections[paper.TITLE] = contents(paper, "--docs" in sys.argv)
    document(INTRODUCTION, sections, title="The papers, recomputed", columns=1, path="papers.tex")
    if shutil.which("pdflatex"):
        command = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "papers.tex"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    print(f"Written to {folder}")


main()
