"""How much of a large result the page shows. The files beside it hold everything."""

#: Supporting tables with more rows than this are folded away, and are not printed.
SHORT_TABLE = 15
#: Tables with more rows than this scroll in a box on screen.
LONG_TABLE = 60
#: Supporting tables are cut to this many rows.
MOST_SUPPORTING_ROWS = 1000
#: With more rows than this in the current period, the findings name only the largest.
FEW_ROWS = 3
MOST_PANELS = 12
MOST_INTERVALS = 30
