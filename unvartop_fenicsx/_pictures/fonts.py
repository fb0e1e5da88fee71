"""Finding a font for a user's text, whose letters the usual one may lack."""

import functools
from contextlib import suppress
from typing import Any

from matplotlib import font_manager, ft2font

USUAL = "DejaVu Sans"


@functools.cache
def fonts_for(text: str) -> dict[str, str]:
    """The families that have its letters between them, the usual one first, each with its file."""
    found = {USUAL: str(font_manager.findfont(USUAL))}
    missing = _lacking(found[USUAL], {ord(letter) for letter in text if not letter.isspace()})
    for file in sorted(font_manager.findSystemFonts(), key=lambda path: ("Sans" not in path, path)) if missing else ():
        with suppress(OSError, RuntimeError):  # a font of bitmaps, or a damaged one
            if (left := _lacking(file, missing)) != missing:
                font_manager.fontManager.addfont(file)
                found[ft2font.FT2Font(file).family_name], missing = file, left
        if not missing:
            break
    return found


def legible(text: str) -> str:
    """The text, with the number of each letter that no installed font has, in place of an empty box."""
    missing = {ord(letter) for letter in text if not letter.isspace()}
    for file in fonts_for(text).values():
        missing = _lacking(file, missing)
    return text.translate({code: f"[U+{code:04X}]" for code in missing})


def verbatim(text: str) -> dict[str, Any]:
    """The settings with which Matplotlib draws a text as it was typed."""
    return {"parse_math": False, "fontfamily": list(fonts_for(text))}


def _lacking(file: str, codes: set[int]) -> set[int]:
    font = ft2font.FT2Font(file)
    return {code for code in codes if not font.get_char_index(code)}
