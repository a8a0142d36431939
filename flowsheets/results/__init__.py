"""The answer of a solve as plain data, and the files that it is saved in."""
