"""The kinds of field that a bundle can declare, beside int, float, bool and other bundles."""

from typing import Annotated, Any

import numpy as np

Reals = Annotated[Any, np.float64, 1]
Singles = Annotated[Any, np.float32, 1]
Wholes = Annotated[Any, np.int64, 1]
Indices = Annotated[Any, np.int32, 1]
RealTable = Annotated[Any, np.float64, 2]
SingleTable = Annotated[Any, np.float32, 2]
WholeTable = Annotated[Any, np.int64, 2]
# A bool that is fixed when the bundle is made. Kernels are compiled once for each of its two values.
Switch = Annotated[bool, "switch"]
