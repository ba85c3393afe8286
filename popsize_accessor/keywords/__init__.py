"""How a keyword is declared, and the declarations of those that say what the rows are."""

from popsize_accessor.keywords.rows import ROW_KEYWORDS, Cleaning, Rows, check_keywords

__all__ = ["ROW_KEYWORDS", "Cleaning", "Rows", "check_keywords"]
