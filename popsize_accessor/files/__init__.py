"""From files to a frame. Nothing here knows of units or strata.

`read.read` takes a file through these steps, in this order:

1. `paths` finds the files that names, folders and globs stand for, and notes their size and time.
2. `formats` tells the format, encoding and delimiter, and cuts the rows into pieces.
3. `header` finds the header among the first rows, in the formats that people type into.
4. `column_names` matches the columns of all files, and `column_types` plans their types.
5. `pieces` reads each piece: `spelling` trims its text, and `repeated_headers` and
   `non_data_rows` name the rows that are no data, which are left out and counted.
6. `column_types` makes numbers of text where that loses nothing in any row.
7. `to_frame` joins the pieces into a pandas frame, or into the partitions of a Dask frame.
8. `record` keeps what was done, with a `fingerprint` of the rows; `findings` puts it into words.
"""
