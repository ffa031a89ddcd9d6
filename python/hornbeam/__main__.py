"""The command `hornbeam`, which hands over to the program inside the package."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    program = str(Path(__file__).parent / "bin" / "hornbeam")
    os.environ.setdefault("HORNBEAM_PYTHON", sys.executable)  # this one has matplotlib
    for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these, and so would the program
        signal.signal(number, signal.SIG_DFL)
    os.execv(program, [program, *sys.argv[1:]])


if __name__ == "__main__":
    main()
