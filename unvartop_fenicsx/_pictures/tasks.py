"""What `child.py` runs: python -m unvartop_fenicsx._pictures.tasks TASK [RUN]."""

import sys

from .._errors import UnvartopError
from .._store.stored import open_run


def main(task: str, *arguments: str) -> None:
    if task == "report":
        from .export import export
        from .plots import save_history

        run = open_run(*arguments)
        save_history(run, run.path / "history.png")
        export(run, run.path / "design.png")
    elif task == "watch":
        from .live import Live

        Live(open_run(*arguments)).show()
    elif task == "probe":
        from .scene import offscreen

        offscreen((50, 50)).screenshot()


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except UnvartopError as error:
        sys.exit(str(error))
