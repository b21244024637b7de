"""The files of `--history`: their columns, and which of them make one mission."""
