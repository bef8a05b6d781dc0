"""Getting a wheel without installing it. The user's pip knows their index, proxy and logins."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from rppgkit.core.errors import DownloadError


def download_wheel(requirement: str, folder: Path, python: str, platform: str) -> Path:
    """Into an empty folder. No source package is taken, since pip would run its code."""
    options = ["--quiet", "--disable-pip-version-check", "--no-deps", "--only-binary=:all:"]
    target = [f"--python-version={python}", "--implementation=cp", f"--platform={platform}"]
    command = [*_pip(requirement), "download", *options, *target, f"--dest={folder}", requirement]
    process = subprocess.run(command, capture_output=True, text=True, errors="replace")
    wheel = next(folder.glob("*.whl"), None)
    if process.returncode or not wheel:
        last_line = process.stderr.strip().rpartition("\n")[2].removeprefix("ERROR: ").rstrip(".")
        raise DownloadError(
            f"pip could not download {requirement} ({last_line}). Check the connection and "
            "'pip config list'. Without a network, set PIP_NO_INDEX=1, and PIP_FIND_LINKS to a "
            f"folder that holds its wheel for Python {python} and {platform}."
        )
    return wheel


def _pip(requirement: str) -> list[str]:
    if find_spec("pip"):
        return [sys.executable, "-P", "-m", "pip"]  # -P: never a pip.py of the working folder
    if program := shutil.which("pip") or shutil.which("pip3"):  # uv's environments have none
        return [program]
    raise DownloadError(
        f"pip is needed to download {requirement}, and there is none. Add it with "
        "'python -m ensurepip' or 'uv pip install pip'."
    )
