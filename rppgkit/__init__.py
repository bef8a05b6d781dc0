"""Measure the pulse from face video, and benchmark the methods that do.

__init__.pyi lists the public API. Its names load on first use, so that the command starts quickly.
"""

from pathlib import Path

import lazy_loader

# A wheel has dataset/, evaluation/ and the methods inside this package. A checkout has them beside.
_HOME = Path(__file__).resolve().parent
if not (_HOME / "dataset").is_dir():
    __path__ = [str(_HOME), str(_HOME.parent)]

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
