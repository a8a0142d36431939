"""A case behind its `Flowsheet`: how its inputs are found and changed, and which are uncertain or fitted."""
