"""The command line: argument parsing over the public API."""
