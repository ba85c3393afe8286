"""Tell how a text file is encoded."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A register has too few words for statistical detection to tell the Latin code pages apart. But
# read with the wrong one, its accented letters belong to no single language.
_ALPHABETS = {
    "cp1252": (
        "àâæçéèêëîïôœùûüÿ äöüßé áéíóúñü áàâãçéêíóôõú àèéìòù æøåé åäöéšž áðéíóúýþæö àçéèíïóòúü"
    ),
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "çğıİöşüâî",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äöõüšž",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "gbk", "cp932", "cp949", "cp950"]
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_SAMPLE_WORDS = 5000

#: An error handler that reads what the encoding cannot as Western European text.
LENIENT = "popsize-western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    bad = error.object[error.start : error.end]
    # Five bytes have no letter there either. They stay distinct, as identifiers must.
    letters = (bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in bad)
    return "".join(letters), error.end


codecs.register_error(LENIENT, _as_western)


def declared(head: bytes) -> str | None:
    """The encoding that a byte-order mark gives, or that the zero bytes of UTF-16 betray."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:2000:2], head[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 20:
            return encoding
    return None


def guess(sample: bytes) -> str:
    """The likeliest encoding of bytes that are not valid UTF-8.

    Examples
    --------
    >>> [guess(town.encode(page)) for town, page in [("Zürich", "cp1252"), ("Łódź", "cp1250")]]
    ['cp1252', 'cp1250']
    """
    words = [word for word in dict.fromkeys(_WORD.findall(sample)) if not word.isascii()]
    words = words[:_SAMPLE_WORDS]
    text = b" ".join(words)
    latin = sum(map(len, re.findall(rb"[A-Za-z]+", text))) >= len(re.findall(rb"[\x80-\xff]", text))
    valid = sum(word.decode(errors="ignore").encode() == word for word in words)
    if valid >= len(words) / (3 if latin else 2):
        return "utf-8"
    if latin or not re.search(rb"[\x80-\xff]{3}", text):
        return min(_ALPHABETS, key=lambda page: _oddness(text.decode(page, "replace"), page))
    from charset_normalizer import from_bytes

    best = from_bytes(text, cp_isolation=_OTHER_SCRIPTS).best()
    return "cp1252" if best is None else best.encoding


def _oddness(text: str, page: str) -> float:
    signs = {sign for sign in text if not sign.isascii()} - set("\xa0–—‘’“”„«»°€§·´…©®±×µºª")
    languages = [set(letters + letters.upper()) for letters in _ALPHABETS[page].split()]
    foreign = len(signs - set().union(*languages))
    mixed = min(len(signs - language) for language in languages)
    # Western files often mix languages, and are the most common by far.
    return foreign + (0.0 if page == "cp1252" else 0.1 + mixed) + (0.04 * mixed)
