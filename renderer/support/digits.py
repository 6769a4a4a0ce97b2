"""Numbers with few enough digits for a file that people read."""

from typing import Any

import numpy as np


def shortened(value: Any, digits: int = 5) -> Any:
    """Return a number to so many significant digits, or an array of them as nested lists."""
    if np.ndim(value):
        return [shortened(each, digits) for each in value]
    return float(f"{value:.{digits}g}") + 0.0  # adding zero removes the sign of -0.0
