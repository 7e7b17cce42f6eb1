"""Letters that Matplotlib's font lacks, such as those of Chinese or Thai names."""

import unicodedata
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.text import Text

from ._logging import warn

# These fonts have a sign for every letter, or other letters than they claim.
_NO_FALLBACK = ("Last Resort", "LastResort", ".", "cm", "STIXSize", "STIXNonUnicode")
_needed: dict[str, None] = {}  # the families that texts have needed, in that order


def drawable(text: str) -> str:
    """Find fonts for a text, and write a letter that no font has as its number."""
    if text.isascii():
        return text
    usual = (
        tuple(mpl.rcParams["font.family"]),
        font_manager.findfont(font_manager.FontProperties()),
    )
    return "".join(c if c.isascii() else _letter(c, *usual) for c in text)


def use_fallback_fonts(figure: Any) -> None:
    """Let a figure's texts fall back on the fonts that ``drawable`` found."""
    for text in figure.findobj(Text) if _needed else ():
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *_needed])))


@cache
def _letter(letter: str, families: tuple[str, ...], usual_font: str) -> str:
    if _has(usual_font, letter):
        return letter
    # The user's own fallbacks come first, then sans-serif fonts like the usual one.
    installed = sorted(
        font_manager.fontManager.ttflist,
        key=lambda font: (
            font.name not in families,
            font.name not in _needed,
            "Sans" not in font.name,
            "Mono" in font.name,
            font.name,
        ),
    )
    for font in installed:
        if font.name.startswith(_NO_FALLBACK) or not _has(font.fname, letter):
            continue
        # A family's bold or italic file may have letters that its plain one lacks.
        plain = font_manager.findfont(font_manager.FontProperties(family=[font.name]))
        if _has(plain, letter):
            _needed[font.name] = None
            return letter
    # Matplotlib would draw the same box for every letter, with a warning for each.
    _warn_once(unicodedata.name(letter, "unnamed").split()[0])
    return f"[{ord(letter):X}]"


def _has(file: str, letter: str) -> bool:
    try:
        return bool(font_manager.get_font(file).get_char_index(ord(letter)))
    except (OSError, RuntimeError):  # the font was removed, or is only a bitmap
        return False


@cache
def _warn_once(script: str) -> None:
    warn(
        f"No installed font has some {script} characters, so figures show their "
        "Unicode numbers. Install a font that has them, such as one of Noto Sans, and "
        f"delete the fontlist file in {mpl.get_cachedir()}. No result depends on it."
    )
