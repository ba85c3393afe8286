"""How much a report holds."""

#: More strata than this are refused: no reader could use the page.
MOST_STRATA = 5000
#: Tables longer than this are folded away on screen.
LONG_TABLE = 60
#: A figure has at most this many panels, or this many rows of intervals.
MOST_PANELS = 12
MOST_INTERVALS = 30
