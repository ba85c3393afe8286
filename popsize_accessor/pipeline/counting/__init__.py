"""Pieces of text in, frequency tables out, with every row accounted for.

There are two steps, the same for a small file as on a cluster. `rows` cleans each piece and deals
its rows into buckets, so that all rows of one unit meet. `units` counts each bucket. Only their
small summaries come back, and those hold no identifier.
"""
