"""What a workbook's number format tells of a cell: that it is a per cent, or that it has a unit."""

import re

from pipecap.files.tables import Measured, Share
from pipecap.model.units import unit_of

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_UNSEEN = re.compile(r'("[^"]*"|\\.)|[_*].|\[[^\]]*\]')
"""Outside literal text: padding such as _%, and colours or conditions in square brackets."""
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')


def as_shown(number: float, number_format: str) -> Share | Measured | None:
    """The number as its format shows it, or None if the format adds nothing to its meaning."""
    if number_format == "General":
        return None
    with_currency_quoted = re.sub(r"\[\$([^\]-]+)[^\]]*\]", r'"\1"', number_format)  # as in [$€-407]
    visible = _UNSEEN.sub(lambda found: found[1] or "", with_currency_quoted)
    for_positives, *others = _SECTION.findall(visible) or [""]
    section = others[0] if number < 0 and others else for_positives
    text = "".join(quoted + escaped for quoted, escaped in _LITERAL.findall(section))
    digits = _LITERAL.sub("", section)

    if "%" in digits + text:
        share = number if "%" in digits else number / 100  # a % in quotes only follows the number
        has_sign = number < 0 or "+" in text + digits.replace("E+", "")
        return Share(1 + share if has_sign else share)  # as in text: +10% makes 110%, and -15% leaves 85%

    written = _text_beside_digits(section)
    unit = unit_of(written)
    # A bare $ is passed over, as Excel's own formats store it for any local currency.
    if written != "$" and unit and (unit.is_known or unit.is_whole):
        thousands = re.search(r"[0#?](,+)(?![0#?,])", digits)  # each comma after the digits divides by 1,000
        return Measured(number / 1000 ** len(thousands[1]) if thousands else number, written)
    return None


def _text_beside_digits(section: str) -> str:
    """All that a format prints but the number. A stroke between digits is that of a fraction."""
    pieces = re.findall(r'"([^"]*)"|\\(.)|([€$£ ]|(?<![0#?])/|/(?![\d#?]))', section)
    return "".join(map("".join, pieces)).strip(" ()-")
