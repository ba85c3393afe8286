"""From a registry's files to a report: file reading, settings, report and command line."""
