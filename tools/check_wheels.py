"""Check that the pins, and all that they need, have wheels for each system and each Python.

uv resolves them as that system would, from the package index. Nothing is installed.
"""

import argparse
import os
import subprocess
import sys
from itertools import product
from pathlib import Path

PYTHONS = ("3.11", "3.12", "3.13")
# With OLDEST_MACOS, these are the oldest systems that docs/how-to/install.md names.
SYSTEMS = {
    "Windows x64": "x86_64-pc-windows-msvc",
    "macOS arm64": "aarch64-apple-darwin",
    "Linux aarch64": "aarch64-manylinux_2_28",
    "Linux x86-64": "x86_64-manylinux_2_28",
}
OLDEST_MACOS = "14.0"


def why_unresolved(requirements: Path, platform: str, python: str) -> str:
    command = [sys.executable, "-m", "uv", "pip", "compile", str(requirements), "--system-certs"]
    target = [f"--python-platform={platform}", f"--python-version={python}", "--only-binary=:all:"]
    settings = {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS, "UV_PYTHON_DOWNLOADS": "never"}
    process = subprocess.run(
        [*command, *target], env=os.environ | settings, capture_output=True, text=True
    )
    return (process.stderr or "uv failed.") if process.returncode else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    pins = Path(__file__).resolve().parents[1] / "requirements.txt"
    parser.add_argument("requirements", nargs="?", type=Path, default=pins)
    requirements, status = parser.parse_args().requirements, 0
    for (system, platform), python in product(SYSTEMS.items(), PYTHONS):
        why = why_unresolved(requirements, platform, python)
        print(f"{system}, Python {python}: {why or 'every pin has a wheel'}", flush=True)
        status |= bool(why)
    return status


if __name__ == "__main__":
    raise SystemExit(main())
