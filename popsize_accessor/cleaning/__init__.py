"""From rows to frequency tables, with every row accounted for. `clean` lists the steps in order.

Text is looked at once for each distinct value, and rows only as integers.
"""
