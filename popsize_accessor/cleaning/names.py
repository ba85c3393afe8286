"""Compare names as people mean them."""

import unicodedata


def fold(name: str) -> str:
    """Spell a name without regard to letter case and stray spaces."""
    plain = unicodedata.normalize("NFKC", name).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(plain.casefold().split())
