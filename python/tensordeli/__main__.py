"""The deli command that the wheel carries."""

import os
import subprocess
import sys

from ._process import BUNDLED


def main() -> None:
    command = [str(BUNDLED), *sys.argv[1:]]
    if os.name == "nt":  # There, exec would return to the shell at once.
        sys.exit(subprocess.call(command))
    os.execv(BUNDLED, command)


if __name__ == "__main__":
    main()
