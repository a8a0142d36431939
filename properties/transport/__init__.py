"""Transfer of mass, heat and momentum: films, pellets, packed beds and exchangers."""
