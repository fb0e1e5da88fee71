"""Run every demo with its defaults, and put its picture in docs/gallery. Prints each one's figures."""

import json
import subprocess
import sys
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parent.parent

for name in sys.argv[1:] or sorted(path.stem for path in (ROOT / "demos").iterdir() if path.suffix in (".py", ".toml")):
    out = ROOT / "runs" / "gallery" / name
    command = [Path(sys.executable).with_name("unvartop"), "run", name, "--out", out, "--overwrite"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    picture = Image.open(out / ("stress.png" if (ROOT / "demos" / f"{name}.toml").exists() else "design.png")).convert(
        "RGB"
    )
    picture.thumbnail((720, 480))
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(ROOT / "docs" / "gallery" / f"{name}.png", optimize=True)
    summary = json.loads((out / "summary.json").read_text())
    print(f"{name}: cost {summary['cost']:.4f} in {summary['iterations']} iterations", flush=True)
