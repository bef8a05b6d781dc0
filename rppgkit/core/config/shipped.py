"""The configs that come with rppgkit."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel has them inside the package, and a clone beside it.
SHIPPED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def shipped_file(folder: str, stem: str) -> Path | None:
    """In any letter case."""
    files = (SHIPPED / folder).glob("*.yaml")
    return next((path for path in files if path.stem.casefold() == stem.casefold()), None)
