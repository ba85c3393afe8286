"""The case definition: which rows count, and under which labels. One module a step."""
