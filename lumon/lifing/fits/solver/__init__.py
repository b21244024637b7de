"""A finite-element solver's own files of results."""
