"""What a cell means, and how it is reported: each defined once, for `files` and `cleaning`."""
