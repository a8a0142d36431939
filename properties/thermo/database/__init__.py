"""Read the tables of species data, and weigh them against each other. `species_database.py` is the way in."""
