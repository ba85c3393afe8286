"""Limits on size. Each lies above real use, and is there to turn a mistake into a quick refusal."""

#: Bytes in a pipeline file.
PIPELINE_BYTES = 2**20
#: Bytes in an Excel workbook once it is unpacked. That holds a full sheet of some 25 columns.
WORKBOOK_BYTES = 2**30
#: How many times its packed size a workbook may unpack to. Real ones reach about 20.
WORKBOOK_RATIO = 200
#: Cells in the rectangle that a sheet spans, which is held in memory whole.
SHEET_CELLS = 50_000_000
#: Columns in an input file.
COLUMNS = 500_000
#: Bytes in one row of a text file.
ROW_BYTES = 2**23
