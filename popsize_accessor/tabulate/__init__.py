"""Rows in, frequency table out."""
