"""Names in any script: letters that matplotlib's font lacks are borrowed from installed fonts."""

import unicodedata
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from rppgkit.core.errors import log


def make_legible(figure: Figure) -> None:
    """Give each text the fonts that it needs."""
    texts = [text for text in figure.findobj(Text) if _foreign(text.get_text())]
    for text in texts:
        text.set_fontfamily(families_for(text.get_text()))
    if texts:
        # The names of ticks are set anew from their axis at every drawing.
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            names = [label.get_text() for label in axis.get_majorticklabels()]
            if names != (legible := [spelled(name) for name in names]):
                axis.set_ticks(axis.get_majorticklocs(), legible)
    for text in texts:
        text.set_text(spelled(text.get_text()))


def _foreign(text: str) -> list[str]:
    """The letters that the default font lacks."""
    if text.isascii() and text.isprintable():
        return []
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return [c for c in text if c != "\n" and not font.get_char_index(ord(c))]


def families_for(text: str) -> list[str]:
    borrowed = filter(None, map(_family_with, _foreign(text)))
    return list(dict.fromkeys([*font_manager.FontProperties().get_family(), *borrowed]))


def spelled(text: str) -> str:
    """A letter that no font has is written as its code, so that two names never look alike."""
    lost = {letter for letter in _foreign(text) if not _family_with(letter)}
    if any(letter.isprintable() for letter in lost):
        _warn_once()
    return "".join(f"[U+{ord(letter):04X}]" if letter in lost else letter for letter in text)


@cache
def _warn_once() -> None:
    log.warning(
        "No installed font has all the letters of some names, so the figure files show those "
        "letters as codes, such as [U+88AB]. Install a font for their script, such as Noto Sans."
    )


_borrowed: dict[str, FT2Font] = {}


@cache
def _family_with(letter: str) -> str | None:
    if unicodedata.category(letter) in ("Cc", "Cs"):  # a control code, or a byte that is no text
        return None
    for family, font in _borrowed.items():
        if font.get_char_index(ord(letter)):
            return family
    for path in _installed_fonts():
        with suppress(OSError, RuntimeError, ValueError):  # a font that matplotlib cannot read
            font = FT2Font(path)
            if font.scalable and font.get_char_index(ord(letter)) and not _is_stand_in(font):
                font_manager.fontManager.addfont(path)
                _borrowed[font.family_name] = font
                return font.family_name
    return None


def _is_stand_in(font: FT2Font) -> bool:
    """A last-resort font claims every letter, and draws a box for it."""
    return "lastresort" in font.family_name.lower().replace(" ", "")


@cache
def _installed_fonts() -> list[str]:
    """Sans-serif ones first. matplotlib's own list misses fonts installed after its first use."""
    return sorted(font_manager.findSystemFonts(), key=lambda p: ("sans" not in p.lower(), p))
