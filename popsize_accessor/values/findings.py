"""A finding: something about the data that a reader of the estimates should know."""

from dataclasses import dataclass

from popsize_accessor.errors import warn


@dataclass(frozen=True)
class Finding:
    """One finding, in words. It never changes a number, and never quotes an identifier.

    Attributes
    ----------
    code : str
        The kind of finding, such as ``duplicate_rows``.
    title : str
        A few words, without numbers or labels.
    detail : str
        What was found. It may hold small numbers and stratum labels.
    effect : str
        What it does to the estimates, without numbers or labels.
    number : int
        The rows or units concerned.
    advice : str
        What the analyst can do. It may point to a row of an input, so it is not for publication.
    serious : bool
        Whether it can bias the estimates as they stand.
    """

    code: str
    title: str
    detail: str
    effect: str
    number: int
    advice: str = ""
    serious: bool = True

    @property
    def message(self) -> str:
        """All of it, for the analyst."""
        return f"{self.detail} {self.effect} {self.advice}".strip()

    def warn(self) -> None:
        """Issue it as a warning."""
        warn(self.message)
