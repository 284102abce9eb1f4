"""Command lines that a user can paste."""

import os
import re
import shlex
from collections.abc import Iterable


def _for_windows(word: str) -> str:
    """In double quotes, cmd.exe and PowerShell both take , ; = & @ and brackets as text."""
    if re.fullmatch(r"[\w./\\-][\w.:/\\+-]*", word):
        return word
    return '"' + re.sub(r'(\\*)("|$)', lambda end: end[1] * 2 + end[2] * 2, word) + '"'


def command_line(*words: str, windows: bool = os.name == "nt") -> str:
    return " ".join(map(_for_windows if windows else shlex.quote, ["pipecap", *words]))


def flags(flag: str, values: Iterable[str]) -> list[str]:
    return [word for value in values for word in (flag, value)]
