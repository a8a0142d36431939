"""The type of an array of numbers, apart from the modules that are slow to import."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
