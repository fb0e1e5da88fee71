"""From a case file's bytes to its tables, with a remedy for what TOML refuses."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from .._errors import InputError

_MOST_BYTES = 10_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What a line that TOML refuses may hold, and what to do about it.
_SLIPS = {
    r"[“”‘’„]": 'Use straight quotes, as in "part.stl".',
    r"[−–]": "Use a plain hyphen for a minus sign.",
    r"[\u00a0\u202f\u200b]": "It has a space of a special kind. Type the line again.",
    r'"[^"]*\\': "Write a path with forward slashes.",
    r"=\s*[-+]?\d+,\d": "Write a decimal point, not a comma, and no commas between thousands.",
    r"\d\s*%": "Write a fraction, such as 0.3, not a percentage.",
    r"[=\[,]\s*[-+]?\.\d|\d\.(?!\d)[\s,\]eE]|\d\.$": "A decimal point needs a digit on each side, as in 0.5 and 2.0.",
    r"=\s*[-+]?[\d.]+(e[-+]?\d+)?\s*(?!e[-+]?\d)[a-zA-Z]": "Write the number alone, without a unit.",
    r"=\s*(True|False|TRUE|FALSE)": "Write true or false, in lower case.",
    r"[=\[]\s*[a-zA-Z][^=\]]*$|= *\[[a-zA-Z]": "Put a name or a path in quotes.",
    r"^\s*\[(load|support)\]": "Write it with double brackets, as [[load]] or [[support]].",
    r"^\s*```": "Leave out the backticks round the text.",
    r"^\s*\w+\s*:": "Write key = value.",
}


def tables(path: Path) -> dict[str, Any]:
    text = _decoded(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        slip = next((remedy for pattern, remedy in _SLIPS.items() if re.search(pattern, line.partition("#")[0])), "")
        raise InputError(f"{error}{f': {line[:200]}' if line else ''}. {slip}".strip()) from None


def _decoded(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.") from None
    if len(data) > _MOST_BYTES:
        raise InputError("It is far too large for a case file. Give the .toml file, not a surface.")
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    text = data.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("It is not plain text. Save it as UTF-8.")
    for number, line in enumerate(text.split("\n"), 1):
        if "\ufffd" in line.partition("#")[0]:  # in a comment it does no harm
            raise InputError(f"Line {number} has a letter that is not in UTF-8. Save the file as UTF-8.")
    return text
