"""hetflow's species and reactions as IDAES property and reaction packages."""
