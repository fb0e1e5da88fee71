"""The lessons and the manual's code run, and the manual matches the package."""

import re

import unvartop_fenicsx as uv

import pytest
from helpers import ROOT
from manual import LESSONS, executed
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text()]


def outputs(notebook, kind):
    return [out.data[kind] for cell in notebook.cells for out in cell.get("outputs", []) if kind in out.get("data", {})]


# `make docs` runs them all too, so all but a short one are left to that.
@pytest.mark.parametrize(
    "lesson",
    [pytest.param(path, id=path.stem, marks=[pytest.mark.thorough] * (path.stem[0] != "3")) for path in LESSONS],
)
@pytest.mark.slow
def test_a_lesson_and_its_answers_run_in_a_kernel(lesson, pictures):
    assert all(words in lesson.read_text() for words in ("**Aims.**", "## Exercises", "## Answers", "assert "))
    assert len(outputs(executed(lesson), "image/png")) >= 2


@pytest.mark.thorough
def test_a_notebook_draws_what_it_is_shown_and_runs_a_pasted_demo(tmp_path):
    pasted = (ROOT / "demos/cantilever.py").read_text().replace("demo.main()", 'demo.main("--cells 20 10".split())')
    cells = [
        f"%cd {tmp_path}",
        pasted,
        "run = uv.open_run('runs/run-1'); run",
        "run.steps[1]",
        "grid = uv.Grid((8, 4, 4)); grid",
    ]
    cells += [
        "loads = [uv.Force('xmax', (0, 1, 0))]",
        "bar = uv.compliance(grid, uv.Elastic(), supports=[uv.Support('xmin')], loads=loads); bar",
    ]
    cells += ["uv.evaluate(bar)", "next(uv.optimize(bar, uv.Schedule(0.2, 1)))"]
    notebook = NotebookClient(new_notebook(cells=list(map(new_code_cell, cells))), timeout=200).execute()
    (progress,) = outputs(notebook, "text/html")
    assert "<progress" in progress and "<img" in progress and len(outputs(notebook, "image/png")) == 6
    assert not any(" at 0x" in text for text in outputs(notebook, "text/plain"))


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
@pytest.mark.slow
def test_a_pages_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), {})
    runs = [uv.open_run(index.parent) for index in tmp_path.rglob("run.json")]
    assert runs and all(run.status == "converged" for run in runs)


def test_every_public_name_and_demo_is_in_the_manual():
    api, gallery = ((ROOT / "docs" / page).read_text() for page in ("api.md", "gallery.md"))
    assert [name for name in uv.__all__ if f"::: unvartop_fenicsx.{name}\n" not in api] == []
    demos = [*ROOT.glob("demos/*.py"), *ROOT.glob("demos/*.toml")]
    assert [demo.stem for demo in demos if f"gallery/{demo.stem}.png" not in gallery] == []


def test_the_method_page_names_code_that_exists():
    places = re.findall(r"`(\S+\.py): ([\w, ]+)`", (ROOT / "docs/method.md").read_text())
    assert places
    for file, names in places:
        source = (ROOT / "unvartop_fenicsx" / file).read_text()
        assert all(re.search(rf"(def|class) {name}\b", source) for name in names.split(", "))
