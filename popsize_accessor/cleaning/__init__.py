"""Rows in, clean rows out, with every row accounted for and the findings of ``check``.

`road` joins the steps, which are the same for a pandas frame as for the partitions of a Dask one:

1. `roles` reads the keywords against the columns, and `plan` says what the pass has to do.
2. `usable` leaves out the rows that cannot be counted, one partition at a time.
3. `settling` decides what only all rows together can tell, such as the order of day and month.
4. `units` prepares and inspects all the rows of some units, and has them tabulated.
5. `outcome` holds the result, and `checks` words what was noticed.

`examination` makes the same pass with every check on, for the command and for reports.

Text is looked at once for each distinct value, and rows only as integers.
"""
