"""The programs that build and install it."""

import subprocess
import sys

from support import ROOT


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def make_wheels(folder, *settings):
    run("make", "wheels", f"WHEELS={folder}", f"PYTHON={sys.executable}", *settings, cwd=ROOT)
    return folder
