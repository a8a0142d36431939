"""The rate that a catalyst pellet shows, behind its film and its pores."""
