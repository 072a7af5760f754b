"""The curves by which pandapower 2 makes a transformer's impedance follow its tap."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from .net import Element, Net

_ENDING = "_characteristic"


def with_impedances_at_tap(net: Net, trafo: Element) -> Element:
    if not trafo.flag("tap_dependent_impedance", False):
        return trafo
    position, cells = trafo.number("tap_pos"), dict(trafo.cells)
    columns = [c for c in map(str, trafo.cells) if c.startswith("vk") and c.endswith(_ENDING)]
    if not columns:
        trafo.refuse("tap_dependent_impedance", "no characteristic is named for any impedance")
    for column in columns:
        curve = net.target(trafo, column, "characteristic")
        try:
            cells[column.removesuffix(_ENDING)] = _value(curve.cells["object"], position)
        except (ValueError, TypeError, LookupError, AttributeError, NotImplementedError, RecursionError):
            curve.refuse("object", "this is no linear or spline characteristic with points")
    return replace(trafo, cells=cells)


def _value(curve: Any, x: float) -> float:
    """From an object in memory, or from its JSON form."""
    from scipy.interpolate import PchipInterpolator, interp1d

    kind, parts = (
        (curve["_class"], _plain(curve)) if isinstance(curve, dict) else (type(curve).__name__, vars(curve))
    )
    points = [np.array(_plain(parts[name]), dtype=float) for name in ("x_vals", "y_vals")]
    if kind == "Characteristic":
        return float(np.interp(x, points[0], points[1]))
    if kind != "SplineCharacteristic":
        raise ValueError(kind)
    options = {key: _plain(value) for key, value in parts.get("kwargs", {}).items()}
    if parts.get("interpolator_kind") == "Pchip":
        return float(PchipInterpolator(*points, **options)(x))
    options = {"kind": "quadratic", "bounds_error": False, "fill_value": "extrapolate"} | options
    if isinstance(options["fill_value"], list):
        options["fill_value"] = tuple(options["fill_value"])
    return float(interp1d(*points, **options)(x))


def _plain(value: Any) -> Any:
    if isinstance(value, dict) and "_object" in value:
        return json.loads(value["_object"]) if isinstance(value["_object"], str) else value["_object"]
    return [_plain(item) for item in value] if isinstance(value, list) else value
