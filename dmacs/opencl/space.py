"""An instance of tours on a device."""

import numpy as np

from dmacs.opencl.devices import Device
from dmacs.opencl.program import Program
from dmacs.tsp.geometry import space as spaces
from dmacs.tsp.geometry.graph import HOP_BITS
from dmacs.tsp.geometry.metrics import GEOM_RADIUS, Metric
from dmacs.tsp.geometry.numbering import WORD
from dmacs.tsp.geometry.space import SPHERE, Space, word_boxes

_NAMES = "DIRECTED", "SPHERE", "GRAPH", "DIRECTED_GRAPH", "BARRED", "RADIUS"
_MACROS = {metric.name: int(metric) for metric in Metric} | {"HOP_BITS": HOP_BITS}
_MACROS |= {name: getattr(spaces, name) for name in _NAMES} | {"GEOM_RADIUS": int(GEOM_RADIUS)}


class DeviceSpace:
    """The program for tours, and the `arguments` for its SPACE_PARAMETERS."""

    def __init__(self, device: Device, space: Space) -> None:
        macros = _MACROS | {"HAS_DOUBLES": device.has_doubles}
        self.program = program = Program(device, ("distance", "tours", "two_opt", "trails"), macros)
        self.size = len(space.operands)
        is_on_sphere = space.metric in (Metric.GEO, Metric.GEOM, SPHERE)
        points = space.points.reshape(-1, 3) if is_on_sphere else space.operands
        if not device.has_doubles:  # A float's digits must go to the differences.
            points = points - np.nanmin(points, axis=0)
        self.arguments = (
            self.size,
            int(space.metric),
            bool(space.has_dummy),
            bool(len(space.fixed)),
            program.holding(points, np.float64 if device.has_doubles else np.float32),
            program.holding(space.matrix, np.int64),
            program.holding(space.fixed, np.uint32),
        )
        self.boxes = program.holding(_widened_boxes(space), np.float32)


def _widened_boxes(space: Space) -> np.ndarray:
    """Return each word's box, near the origin and with room for a float's rounding."""
    boxes = np.broadcast_to(word_boxes(space), (-(-len(space.operands) // WORD), 2, 3))
    boxes = boxes - boxes.min(axis=(0, 1))
    boxes += boxes.max() * np.array([[-1e-6], [1e-6]])
    if space.has_dummy:  # That city is everywhere.
        boxes[0] = [[-np.inf], [np.inf]]
    return boxes
