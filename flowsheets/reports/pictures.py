"""Save a figure as a file, with the letters of any script that the machine has a font for."""

from __future__ import annotations

import io
import warnings
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..files import FilePath, write_whole

_DOTS_PER_INCH = 150
_MOST_SHOWN = 20  # letters in a warning


def save_picture(figure: Figure, path: FilePath) -> list[str]:
    """Write PNG, SVG or PDF, by the extension. Returns a warning if some letters could not be drawn."""
    texts = figure.findobj(Text)
    letters = {letter for text in texts for letter in text.get_text() if not letter.isascii()}
    families, missing = _families_for(letters)
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=Path(path).suffix[1:].lower(), dpi=_DOTS_PER_INCH)
    write_whole(path, buffer.getvalue())
    if not missing:
        return []
    shown = "".join(sorted(missing)[:_MOST_SHOWN])
    return [
        f"No font on this machine has {shown}, so {path} shows boxes there. Install one, such as Noto Sans CJK, "
        "or use --report, whose text the browser draws."
    ]


def _families_for(letters: set[str]) -> tuple[list[str], set[str]]:
    """The installed fonts to fall back on for these letters, and the letters that none has."""
    missing = letters - _letters_in(font_manager.findfont(font_manager.FontProperties()), letters)
    families = []
    for font in font_manager.fontManager.ttflist:
        is_placeholder = "Last Resort" in font.name  # it has a box for every letter
        if missing and not is_placeholder and (found := _letters_in(font.fname, missing)):
            families.append(font.name)
            missing -= found
    return families, missing


def _letters_in(font_file: str, letters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(font_file)
    except (OSError, RuntimeError):  # it was removed after Matplotlib listed it
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
