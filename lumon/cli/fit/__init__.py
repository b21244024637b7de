"""`lumon fit`."""
