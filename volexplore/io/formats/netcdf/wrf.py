"""The Weather Research and Forecasting model, which keeps its grid in attributes of its own."""

from typing import Any

import numpy as np

_STAGGERED = ("west_east_stag", "south_north_stag", "bottom_top_stag")
DIMS = ("west_east", "south_north", "bottom_top")
_GRAVITY = 9.81


def centred_dim(dim: str) -> str:
    return dim.removesuffix("_stag") if dim in _STAGGERED else dim


def centred_sizes(variable: Any) -> dict[str, int]:
    """The variable's dimensions once it lies at the cell centres."""
    return {centred_dim(dim): size - (dim in _STAGGERED) for dim, size in variable.sizes.items()}


def centred(values: np.ndarray, dims: tuple[str, ...]) -> np.ndarray:
    """Values on the cells' faces, averaged onto their centres."""
    for axis, dim in enumerate(dims):
        if dim in _STAGGERED:
            faces = np.moveaxis(
                values.astype(np.result_type(values.dtype, np.float32), copy=False), axis, 0
            )
            values = np.moveaxis(faces[:-1] / 2 + faces[1:] / 2, 0, axis)
    return values


def step_along(dataset: Any, dim: str, notices: list[str]) -> float | None:
    """The spacing in metres along one of WRF's dimensions."""
    across = {"west_east": "DX", "south_north": "DY", "bottom_top": "DX"}.get(dim)
    given = np.ravel(dataset.attrs.get(across, ()))
    if given.dtype.kind not in "iuf" or not len(given) or not given[0] > 0:
        return None
    if dim != "bottom_top":
        return float(given[0])
    step = _mean_level_height(dataset) or float(given[0])
    notices.append(
        f"Its model levels follow the terrain, and are shown evenly, {step:.4g} m apart. "
        "Set that with spacing= or --spacing."
    )
    return step


def _mean_level_height(dataset: Any) -> float | None:
    parts = [dataset.get(name) for name in ("PH", "PHB")]
    if any(part is None or "bottom_top_stag" not in part.dims for part in parts):
        return None
    ends = {"bottom_top_stag": [0, -1], "Time": 0}
    perturbation, base = (
        part.isel(ends, missing_dims="ignore").transpose("bottom_top_stag", ...).to_numpy()
        for part in parts
    )
    ground, top = perturbation + base
    step = float(np.mean(top - ground)) / _GRAVITY / (parts[0].sizes["bottom_top_stag"] - 1)
    return step if 0 < step < 1e5 else None
