"""Pipeline files and the command line: settings in, public calls out."""
