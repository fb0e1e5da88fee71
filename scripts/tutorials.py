"""Make the tutorials' STEP file, run them, and put their pictures in docs/tutorials.

python scripts/tutorials.py [part] [weak-form] [cluster]
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import unvartop_fenicsx  # noqa: F401  (before OCP, which brings another libexpat)

import matplotlib.pyplot as plt
from gallery import ROOT, keep
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace, BRepBuilderAPI_MakePolygon
from OCP.BRepPrimAPI import BRepPrimAPI_MakeCylinder, BRepPrimAPI_MakePrism
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt, gp_Vec
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Writer
from PIL import Image

FOLDER, RUNS = ROOT / "docs" / "tutorials", ROOT / "runs" / "tutorials"


def write_arm():
    outline = BRepBuilderAPI_MakePolygon()
    for x, z in (0, 0), (60, 0), (120, 20), (120, 50), (60, 70), (0, 70):
        outline.Add(gp_Pnt(x, 0, z))
    outline.Close()
    solid = BRepPrimAPI_MakePrism(BRepBuilderAPI_MakeFace(outline.Wire()).Face(), gp_Vec(0, 20, 0)).Shape()
    for x, z in (12, 12), (12, 58), (108, 35):
        bore = BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(x, -1, z), gp_Dir(0, 1, 0)), 5, 22).Shape()
        solid = BRepAlgoAPI_Cut(solid, bore).Shape()
    writer = STEPControl_Writer()
    writer.Transfer(solid, STEPControl_AsIs)
    writer.Write(str(FOLDER / "arm.step"))


def part():
    def unvartop(*arguments):
        subprocess.run([Path(sys.executable).with_name("unvartop"), *arguments], check=True, cwd=RUNS)

    if not (FOLDER / "arm.step").exists():
        write_arm()
    unvartop("check", FOLDER / "arm.toml", "--out", "checked", "--overwrite")
    unvartop("run", FOLDER / "arm.toml", "--out", "run", "--overwrite")
    (RUNS / "light.step").unlink(missing_ok=True)
    unvartop("export", "run", "light.step")
    unvartop("check", FOLDER / "arm.toml", "--design", "light.step", "--out", "rechecked", "--overwrite")
    keep(Image.open(RUNS / "checked" / "setup.png"), FOLDER / "arm-setup.png", (900, 480))
    keep(Image.open(RUNS / "run" / "stress.png"), FOLDER / "arm-stress.png")


def weak_form():
    plt.switch_backend("agg")
    os.chdir(RUNS)
    page = (ROOT / "docs" / "tutorial-weak-form.md").read_text()
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    for name in re.findall(r"\(tutorials/(\S+\.png)\)", page):
        keep(Image.open(name), FOLDER / name)


def cluster():
    (script,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs" / "tutorial-cluster.md").read_text(), re.DOTALL)
    (RUNS / "stool.py").write_text(script)
    subprocess.run([sys.executable, "stool.py", "--out", "small", "--overwrite"], check=True, cwd=RUNS)
    keep(Image.open(RUNS / "small" / "design.png"), FOLDER / "stool.png")


TUTORIALS = {"part": part, "weak-form": weak_form, "cluster": cluster}
if __name__ == "__main__":
    RUNS.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:] or TUTORIALS:
        TUTORIALS[name]()
