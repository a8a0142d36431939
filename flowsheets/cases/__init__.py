"""Case files: their text, the lines of their keys, the data files that they name, and the examples."""
