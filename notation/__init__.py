"""Turn typed text into values and back: numbers, units of measure, paths, formulas and reaction equations."""
