"""What laboratory data say before there is a model: the controlling step, disguised kinetics, residence times."""
