"""Numbers with few enough digits for a file that people read."""

from typing import Any

import numpy as np


def shortened(value: Any, digits: int = 5) -> Any:
    """Return a number to so many significant digits, or an array of them as nested lists."""
    if np.ndim(value):
        return [shortened(each, digits) for each in value]
    return float(f"{value:.{digits}g}") + 0.0  # adding zero removes the sign of -0.0


def tidy(value: Any) -> Any:
    """Return a number or an array that was dragged, to a millimetre or as fine as it is small."""
    largest = float(np.abs(value).max())
    return (np.round(value, 3 if largest >= 0.1 or not largest else 6) + 0.0).tolist()
