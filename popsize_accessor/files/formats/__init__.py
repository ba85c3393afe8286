"""One module for each file format, with its helpers beside it. `detect` chooses among them.

A format's ``open_tables`` returns a `RawTable`: the header, and pieces in which to read the rows.
"""
