"""The lessons and the manual's code run, and the manual matches the package."""

import re
import runpy

import unvartop_fenicsx as uv

import jupytext
import matplotlib.pyplot as plt
import pytest
from helpers import ROOT

PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if "```python" in page.read_text()]


@pytest.mark.parametrize("lesson", sorted(ROOT.glob("lessons/*.py")), ids=lambda path: path.stem)
def test_a_lesson_runs_draws_and_opens_as_a_notebook(lesson, monkeypatch):
    plt.switch_backend("agg")
    plt.close("all")
    monkeypatch.setattr(plt, "show", lambda: None)
    runpy.run_path(str(lesson))
    assert plt.get_fignums()
    assert {cell.cell_type for cell in jupytext.read(lesson).cells} == {"code", "markdown"}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_a_pages_code_runs(page, tmp_path, monkeypatch, no_pictures):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)), {})
    runs = [uv.open_run(index.parent) for index in tmp_path.rglob("run.json")]
    assert runs and all(run.status == "converged" for run in runs)


def test_every_public_name_and_demo_is_in_the_manual():
    api, gallery = ((ROOT / "docs" / page).read_text() for page in ("api.md", "gallery.md"))
    assert [name for name in uv.__all__ if not re.search(rf"`{name}\b", api)] == []
    demos = [*ROOT.glob("demos/*.py"), *ROOT.glob("demos/*.toml")]
    assert [demo.stem for demo in demos if f"gallery/{demo.stem}.png" not in gallery] == []


def test_the_method_page_names_code_that_exists():
    places = re.findall(r"`(\S+\.py): ([\w, ]+)`", (ROOT / "docs/method.md").read_text())
    assert places
    for file, names in places:
        source = (ROOT / "unvartop_fenicsx" / file).read_text()
        assert all(re.search(rf"(def|class) {name}\b", source) for name in names.split(", "))
