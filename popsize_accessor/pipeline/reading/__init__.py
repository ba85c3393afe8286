"""Files in, pieces of text out. Nothing here knows what the columns mean."""
