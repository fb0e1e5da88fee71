"""Run the demos with their defaults, and put their pictures in docs/gallery. Prints each one's figures.

python scripts/gallery.py [NAME ...]        a NAME is a demo, or other_physics for the designs of that lesson
xvfb-run python scripts/gallery.py viewer   the viewer's window, once cantilever_3d has been run
"""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import unvartop_fenicsx as uv
from unvartop_fenicsx._pictures.viewer import Viewer

import matplotlib.pyplot as plt
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
GALLERY = ROOT / "docs" / "gallery"
DEMOS = {path.stem: path for path in sorted((ROOT / "demos").iterdir()) if path.suffix in (".py", ".toml")}


def keep(picture, path, size=(720, 480)):
    picture = picture.convert("RGB")
    picture.thumbnail(size)
    picture.quantize(256).save(path, optimize=True)


def demo(name):
    out = ROOT / "runs" / "gallery" / name
    command = [Path(sys.executable).with_name("unvartop"), "run", name, "--out", out, "--overwrite"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    summary = json.loads((out / "summary.json").read_text())
    stressed = DEMOS[name].suffix == ".toml" or any(each["name"] == "stress" for each in summary.get("responses", []))
    keep(Image.open(out / ("stress.png" if stressed else "design.png")), GALLERY / f"{name}.png")
    print(f"{name}: cost {summary['cost']:.4f} in {summary['iterations']} iterations", flush=True)


def other_physics():
    plt.switch_backend("agg")
    runpy.run_path(str(ROOT / "lessons" / "7_other_physics.py"))
    sheet = Image.new("RGB", (1400, 1000), "white")
    for place, figure in enumerate(map(plt.figure, plt.get_fignums())):
        figure.canvas.draw()
        sheet.paste(
            Image.frombuffer("RGBA", figure.canvas.get_width_height(), figure.canvas.buffer_rgba()),
            (place % 2 * 700, place // 2 * 500),
        )
    keep(sheet, GALLERY / "other_physics.png", (980, 700))


def viewer():
    window = Viewer(uv.open_run(ROOT / "runs" / "gallery" / "cantilever_3d"))
    window.plotter.show(interactive_update=True, auto_close=False)
    for _ in range(3):
        window.plotter.iren._mouse_left_button_click(*window.panel.centres["field"])  # noqa: SLF001
    keep(Image.fromarray(window.plotter.screenshot()), GALLERY / "viewer.png", (900, 540))


OTHERS = {"other_physics": other_physics, "viewer": viewer}
if __name__ == "__main__":
    for name in sys.argv[1:] or [*DEMOS, "other_physics"]:
        OTHERS[name]() if name in OTHERS else demo(name)
