"""From bytes to text."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from pipecap.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

# A few names are too little text for statistics, so first ask whether all their letters are in use in a code page.
_ALPHABETS = {"cp1252": "àáâãäåæçèéêëíîïñòóôöøùúüß", "cp1250": "áâäăąćçčďéęěíîłĺľńňóôöőřśşšťţúůüűýźżžđß"}
_SIGNS = "€³²°µ£–—’‘“”„·×\xa0"  # noqa: RUF001


_OTHER_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp950")
named_encoding: ContextVar[str | None] = ContextVar("encoding", default=None)


@contextmanager
def reading_as(encoding: str | None) -> Iterator[None]:
    """Within this, files that are not Unicode are read in the given encoding."""
    try:
        b"x".decode(encoding or "utf-8", "ignore")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try such as cp1250, cp932 or gbk") from None
    token = named_encoding.set(encoding or named_encoding.get())
    try:
        yield
    finally:
        named_encoding.reset(token)


def readings(content: bytes, guess: str) -> str:
    """Say how the first cell beyond ASCII reads in the guess, and in other code pages that fit the whole text."""
    sample = _first_cell_beyond_ascii(content)
    guessed = sample.decode(guess, "replace")
    alternatives: dict[str, str] = {}
    for encoding in _OTHER_CODE_PAGES:
        with suppress(UnicodeDecodeError):
            content.decode(encoding)
            alternatives.setdefault(sample.decode(encoding), encoding)
    alternatives.pop(guessed, None)

    advice = f"which gives {guessed[:40]!r}. If that is wrong, save as CSV UTF-8, or name it with --encoding"
    if not alternatives:
        return f"{advice}."
    choices = ", ".join(f"{encoding} gives {text[:40]!r}" for text, encoding in alternatives.items())
    return f"{advice}: {choices}."


def _first_cell_beyond_ascii(content: bytes) -> bytes:
    first = re.search(rb"[\x80-\xff]", content)
    if first is None:
        return b""
    nearby = content[max(0, first.start() - 80) : first.start() + 80]
    cell = re.search(rb'[^,;\t"\r\n]*[\x80-\xff][^,;\t"\r\n]*', nearby)
    return cell[0] if cell else b""


def unicode_encoding(content: bytes) -> str | None:
    """The Unicode encoding that the content is in, or None if it is in a legacy code page."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte that each Latin letter has.
    start = content[:400]
    if start.count(0) > len(start) / 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def decode(content: bytes, encoding: str, place: str) -> str:
    """The content as text. If it does not fit the encoding, the InputError names the line."""
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{place}, line {line}: this is not {encoding} text; save the file as UTF-8, or use --encoding"
        ) from None


def guess_code_page(content: bytes) -> str:
    """The Windows code page that reads best. Short texts fit several, and then the Western one wins."""
    from charset_normalizer import from_bytes

    # Only the words with a letter beyond ASCII tell code pages apart.
    telling = re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", content[:1_000_000])
    words = b" ".join(dict.fromkeys(telling))

    if re.search(rb"[\x80-\xff]{4}", words):  # whole words of such letters are Cyrillic or Greek
        likely = ["cp1251", "cp1253"]
    else:
        likely = ["cp1252", "cp1250", "cp1257", "cp1254"]
        for encoding in _ALPHABETS:
            if _fits_alphabet(words, encoding):
                return encoding

    best = from_bytes(words, cp_isolation=likely).best()
    return best.encoding if best and best.coherence else likely[0]


def _fits_alphabet(words: bytes, encoding: str) -> bool:
    """Whether, in this code page, the words have only letters that are in use, and no sign among them."""
    text = words.decode(encoding, "replace").lower()
    if re.search("[a-z][³²£][a-z]|£[a-zó]", text):
        return False
    return all(letter.isascii() or letter in _ALPHABETS[encoding] + _SIGNS for letter in text)
