"""What units share in finding a first solution with no guess."""
