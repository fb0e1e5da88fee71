#!/bin/sh
# Create .venv on top of the DOLFINx that is active (conda, Spack, a container), or else with one from a pip wheel.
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
    if [ "$(uname -sm)" != "Linux x86_64" ]; then
        echo "No DOLFINx is active, and its pip wheel is for Linux x86-64 only. Get it with conda, then make again:" >&2
        echo "    conda env create -f environment.yml && conda activate unvartop" >&2
        exit 1
    fi
    for python in ${PYTHON:-python3.12 python3.13 python3 python3.14 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python}; do
        if passes "$python" 'import ensurepip, sys; sys.exit(sys.version_info < (3, 12))'; then
            "$python" -m venv .venv
            break
        fi
    done
fi

if [ ! -x .venv/bin/python ]; then
    echo "Python 3.12 or later with its venv module is needed. Install one, or name it: make PYTHON=/path/to/python" >&2
    exit 1
fi

if has_dolfinx .venv/bin/python; then extras=dev; else extras=dev,dolfinx; fi
echo "Installing into .venv, which takes a minute or two."
packages=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
.venv/bin/python -m pip install --quiet --no-compile --editable ".[$extras]"
# As pip would, but on all cores. Some packages hold files that are not meant to compile.
.venv/bin/python -W ignore -m compileall -qq -j 0 -x '/tests?/' unvartop_fenicsx "$packages" || true

if [ -d "$packages/dolfinx_solver" ]; then
    cp scripts/mpi_first.py "$packages/_unvartop_mpi_first.py"
    echo "import _unvartop_mpi_first" >"$packages/unvartop-mpi-first.pth"
fi
