"""Prints the `process` profile's alarms on eleven sets of records, with its default settings."""

import subprocess
import sys
from pathlib import Path

from support import SHARED

if __name__ == "__main__":
    scoreboard, program = SHARED.parent / "tools/scoreboard.py", Path(sys.executable).parent
    if not scoreboard.is_file():
        print(f"There is no {SHARED}, so no plant is scored.")
        sys.exit()
    subprocess.run(
        [sys.executable, scoreboard, "--program", program / "wearwatch", *sys.argv[1:]], check=True
    )
