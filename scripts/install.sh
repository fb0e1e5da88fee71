#!/bin/sh
# Create .venv on top of the DOLFINx that is active (conda, Spack, a container), or else from conda-forge.
set -eu
cd "$(dirname "$0")/.."

passes() { "$1" -c "$2" >/dev/null 2>&1; }
has_dolfinx() { passes "$1" 'import importlib.util as u, sys; sys.exit(not u.find_spec("dolfinx"))'; }

if [ ! -x .venv/bin/python ]; then
    for python in ${PYTHON:-python3 python}; do
        if has_dolfinx "$python"; then
            echo "Using the DOLFINx of $(command -v "$python")."
            "$python" -m venv .venv
            # Unlike --system-site-packages, this also works when that Python is itself in a virtual environment.
            "$python" -c 'import site; print(*(f"import site; site.addsitedir({p!r})" for p in site.getsitepackages()), sep="\n")' \
                >"$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/existing-dolfinx.pth"
            break
        fi
    done
fi

if [ ! -x .venv/bin/python ]; then
    for python in ${PYTHON:-python3 python python3.14 python3.13 python3.12 python3.11 python3.10}; do
        if passes "$python" 'import ensurepip, sys; sys.exit(sys.version_info < (3, 10))'; then
            echo "No DOLFINx is active. Getting it from conda-forge, with PETSc, MPI and a Python, which takes 2 GB."
            "$python" scripts/conda_prefix.py .venv
            break
        fi
    done
fi

if [ ! -x .venv/bin/python ]; then
    echo "Python 3.10 or later with its venv module is needed. Install one, or name it: make PYTHON=/path/to/python" >&2
    exit 1
fi
if ! has_dolfinx .venv/bin/python; then
    echo ".venv has no DOLFINx. Remove that folder, and make again." >&2
    exit 1
fi

echo "Installing into .venv, which takes a minute or two."
.venv/bin/python -m pip install --quiet --no-compile --editable ".[dev]"
# As pip would, but on all cores. Some packages hold files that are not meant to compile.
library=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("platstdlib"))')
.venv/bin/python -W ignore -m compileall -qq -j 0 -x '/tests?/' unvartop_fenicsx "$library" || true
