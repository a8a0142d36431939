"""One module for each command, with a Click command called `command`.

A module imports the modelling code inside its function, so that `--help` stays quick.
"""
