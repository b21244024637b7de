"""The check of an installation before its first flight. It books nothing."""
