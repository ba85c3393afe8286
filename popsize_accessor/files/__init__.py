"""From files to a frame, one module a format. Nothing here knows of units or strata."""
