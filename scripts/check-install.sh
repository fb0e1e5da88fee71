#!/bin/sh
# Install as a user without the checkout would, from the built "wheel" or from "git", and run on two ranks.
# DOLFINx comes from conda-forge, or with a second argument "extra", from the pip wheel of the dolfinx extra.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

if [ "$1" = wheel ]; then
    "$root/.venv/bin/python" -m build --outdir dist "$root" >build.log 2>&1 || { cat build.log; exit 1; }
    source="file://$(ls "$scratch"/dist/*.whl)"
else
    source="git+file://localhost$root" # an older pip wants a host in the URL
fi
if [ "${2:-}" = extra ]; then
    "$root/.venv/bin/python" -m venv env
    name="unvartop-fenicsx[dolfinx]"
else
    "$root/.venv/bin/python" "$root/scripts/conda_prefix.py" env
    name="unvartop-fenicsx"
fi
PATH="$scratch/env/bin:$PATH"
python -m pip install --quiet --no-compile "$name @ $source"
ls env/lib/*/site-packages/unvartop_fenicsx/py.typed >/dev/null

awk '/^```python/ { inside = 1; next } /^```/ && inside { exit } inside' "$root/README.md" >example.py
mpirun -n 2 python example.py
unvartop demos | grep -q cantilever_3d
unvartop copy cantilever_3d
mpirun -n 2 python cantilever_3d.py --cells 16 8 8 --void 0.5 --steps 2 --out copied
test -s copied/design.stl
echo "The install from $1 works."
