"""The one trained model in the package. docs/how-to/checkpoints.md describes it."""

from pathlib import Path

BUILTIN_NAME, BUILTIN_NETWORK = "builtin", "PulseCells"
BUILTIN_FILE = Path(__file__).with_name("builtin.pth")


def is_builtin(checkpoint: Path) -> bool:
    return str(checkpoint).casefold() == BUILTIN_NAME and not checkpoint.is_file()
