"""Physical constants, in SI."""

GAS_CONSTANT = 8.314462618  # J/(mol K)
GRAVITY = 9.80665  # m/s2
REFERENCE_TEMPERATURE = 298.15  # K, of formation enthalpies and heats of reaction
STANDARD_PRESSURE = 1e5  # Pa, of entropies and equilibrium constants
ATMOSPHERE = 101325.0  # Pa
