"""Run as a script by `hornbeam plot`, with the records on stdin and the arguments FILE and FORMAT."""

import importlib
import io
import logging
import os
import sys
import warnings
from pathlib import Path

CANNOT_DRAW = 3  # the program then tries another Python
OLDEST_PYTHON = (3, 10)


def main() -> int:
    if sys.version_info[:2] < OLDEST_PYTHON:
        return CANNOT_DRAW
    os.environ.pop("MPLBACKEND", None)  # a notebook sets one that this Python may not have
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError:
        return CANNOT_DRAW
    warnings.filterwarnings("ignore", "Glyph .* missing")

    # As a package of its own, since the one around it needs the extension.
    sys.path.append(str(Path(__file__).absolute().parents[1]))
    pages, records = (importlib.import_module(f"_plot.{name}") for name in ("pages", "records"))

    matplotlib.rcdefaults()
    figure = Figure()
    pages.draw(figure, records.read_records(sys.stdin.buffer.read()))
    picture = io.BytesIO()
    figure.savefig(picture, format=sys.argv[2], dpi=130)
    try:
        Path(sys.argv[1]).write_bytes(picture.getvalue())
    except OSError as error:
        print(f"{error.strerror}: name another file with -o.", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
