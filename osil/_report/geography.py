"""Where samples are drawn: on their embedding, or as stations among coastlines and borders."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from osil._core.types import Floats, Ints
from osil._prepare.prepared import Prepared
from osil._study import ROOT

_MARGIN, _LEAST_SPAN = 0.15, 2.0  # of the stations' span, and in degrees


class Map(NamedTuple):
    xy: Floats  # NaN for a station with no coordinates
    view: Floats  # the lower left and upper right corners
    aspect: float
    lines: list[Floats]


def map_of(data: Prepared) -> Map | None:
    if "lon" not in data.obs:
        return None
    places = data.obs[["lon", "lat"]].to_numpy(float, copy=True)
    known = ~np.isnan(places[:, 0])
    if not known.any():
        return None
    xy = places[known]
    # Stations on both sides of the date line, or of Greenwich, belong together.
    xy[:, 0] = min((xy[:, 0] + 180) % 360 - 180, xy[:, 0] % 360, key=lambda x: np.ptp(x).round(6))
    aspect, middle = map_aspect(xy), (xy.min(axis=0) + xy.max(axis=0)) / 2
    side = max(*np.ptp(xy, axis=0) * (1, aspect), _LEAST_SPAN) * (0.5 + _MARGIN)
    view = np.array([middle - (side, side / aspect), middle + (side, side / aspect)])
    parts = outline_parts(data.array("uns/outline")) or _world()
    lines = [part + (turn, 0) for part in parts for turn in (-360, 0, 360)]
    seen = [x for x in lines if (x.max(axis=0) > view[0]).all() and (x.min(axis=0) < view[1]).all()]
    places[known] = xy
    return Map(places, view, aspect, seen)


def planes(data: Prepared, drawn: Ints, chart: Map | None) -> list[dict[str, Any]]:
    """As scatter.js draws them. The map comes first."""
    axes = data.info.axes
    embedding = _plane(" and ".join(axes), data.array("obsm/embedding")[drawn], axes)
    if chart is None:
        return [embedding]
    return [_plane("Map", chart.xy[drawn], ("Longitude", "Latitude"), chart), embedding]


def _plane(name: str, xy: Floats, axes: Any, chart: Map | None = None) -> dict[str, Any]:
    """In a unit square."""
    low, high = chart.view if chart else (xy.min(axis=0), xy.max(axis=0))

    def fitted(points: Floats) -> list[float | None]:
        shares = ((points - low) / np.where(high > low, high - low, 1)).round(4).ravel()
        return [None if math.isnan(share) else share for share in shares.tolist()]

    lines = [fitted(line) for line in chart.lines] if chart else []
    return {"name": name, "axes": axes, "xy": fitted(xy), "lines": lines}


def map_aspect(lon_lat: Floats) -> float:
    """How much longer a degree of latitude is than one of longitude."""
    return 1 / max(math.cos(math.radians(np.nanmean(lon_lat[:, 1]))), 0.1)


def outline_parts(outline: Floats | None) -> list[Floats]:
    return (
        []
        if outline is None
        else [outline[outline[:, 0] == p, 1:] for p in np.unique(outline[:, 0])]
    )


def _world() -> list[Floats]:
    points = pd.read_csv(ROOT / "data/world/borders.tsv.gz", sep="\t").to_numpy()
    return np.split(points[:, 1:], np.flatnonzero(np.diff(points[:, 0])) + 1)
