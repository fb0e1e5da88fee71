"""What MkDocs calls as it builds the manual: it runs the lessons into pages, and typesets the formulas."""

import base64
import re
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from pathlib import Path

import jupytext
from latex2mathml.converter import convert
from mkdocs.structure.files import File
from nbclient import NotebookClient

LESSONS = sorted((Path(__file__).resolve().parent.parent / "lessons").glob("*.py"))


def executed(lesson):
    """A lesson as a notebook, run in a Jupyter kernel."""
    return NotebookClient(jupytext.read(lesson), timeout=300, kernel_name="python3").execute()


def on_files(files, config):
    with ThreadPoolExecutor(2) as pool:
        notebooks = list(pool.map(executed, LESSONS))
    for lesson, notebook in zip(LESSONS, notebooks):
        parts = []
        for cell in notebook.cells:
            parts.append(cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```")
            for output in cell.get("outputs", []):
                if picture := output.get("data", {}).get("image/png"):
                    name = f"{lesson.stem}-{len(parts)}.png"
                    files.append(File.generated(config, f"lessons/{name}", content=base64.b64decode(picture)))
                    parts.append(f"![What the cell draws]({name})")
                elif output.get("name") == "stdout":  # the kernel sends it in pieces
                    begun = parts.pop().removesuffix("```") if parts[-1].startswith("```text") else "```text\n"
                    parts.append(f"{begun}{output.text}```")
        files.append(File.generated(config, f"lessons/{lesson.stem}.md", content="\n\n".join(parts)))
    return files


def on_page_content(html, **_):
    """The arithmatex extension has marked the formulas. As MathML they need no script and no network."""

    def typeset(match):
        formula = unescape(match[2]).replace("'", "′")  # as a superscript, a prime would be too small to see
        return convert(formula, display="block" if match[1] == "div" else "inline")

    return re.sub(r'<(div|span) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', typeset, html, flags=re.DOTALL)
