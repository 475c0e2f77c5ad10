"""Link delays from the coordinates of their ends."""

import numpy as np

from ...arrays import Floats
from ...errors import InputError, counted, some_of
from ...limits import MAX_NUMBER
from ..values import abridged, is_stated
from .attributes import Attributes, node_attributes

_SECONDS_PER_KM = 5e-6
_EARTH_RADIUS_KM = 6371.0
# Latitude, then longitude.
_NAMES = (("latitude", "longitude"), ("lat", "lon"), ("lat", "lng"), ("lat", "long"), ("y", "x"))
_ADVICE = "Give the nodes 'latitude' and 'longitude' in degrees, or give the links a 'delay'."


def fill_from_distance(links: Attributes, delay: Floats) -> None:
    """Give the links with no delay that of light in fibre along the great circle."""
    gaps = np.flatnonzero(np.isnan(delay))
    if not len(gaps):
        return
    graph, notes = links.rows.graph, links.notes
    names = graph.vs["name"]
    latitude, longitude = np.radians(_coordinates(node_attributes(graph, notes)))
    a, b = np.array(graph.get_edgelist())[gaps].T
    haversine = np.sin((latitude[a] - latitude[b]) / 2) ** 2
    haversine += (
        np.cos(latitude[a]) * np.cos(latitude[b]) * np.sin((longitude[a] - longitude[b]) / 2) ** 2
    )
    kilometres = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    delay[gaps] = kilometres * _SECONDS_PER_KM
    if known := np.count_nonzero(~np.isnan(kilometres)):
        notes.inform(f"Gave {counted(known, 'link')} a delay of 5 µs for each km of great circle.")
    if known < len(gaps):
        ends = np.unique([a, b])
        lost = ends[np.isnan(latitude + longitude)[ends]]
        notes.warn(
            f"Found no coordinates for {counted(len(lost), 'node')}, whose links get no delay "
            f"from distance: {some_of((abridged(names[node]) for node in lost), 5)}."
        )


def _coordinates(nodes: Attributes) -> Floats:
    source = nodes.notes.source
    found = next((pair for names in _NAMES if len(pair := nodes.find(*names)) == 2), None)
    if found:
        degrees = np.array([nodes.numbers(name, -MAX_NUMBER) for name in found])
    elif nodes.find("pos"):
        found, degrees = ["pos", "pos"], _positions(nodes)
    else:
        raise InputError(f"{source}: --delay-from-distance finds no coordinates. {_ADVICE}")
    for name, values, limit in zip(found, degrees, (90, 180), strict=True):
        for node in np.flatnonzero(np.abs(values) > limit)[:1].tolist():
            raise InputError(
                f"{source}, {nodes.describe(node)}: {name!r} holds {values[node]:g}, which is no "
                f"{'latitude' if limit == 90 else 'longitude'} (−{limit} to {limit}), so "
                f"--delay-from-distance cannot use it. {_ADVICE}"
            )
    if found[0].lower() in ("y", "pos"):
        what = "'pos'" if found[0] == "pos" else f"{found[1]!r} and {found[0]!r}"
        stated = degrees[~np.isnan(degrees)]
        if np.all(np.abs(stated) <= 1) or np.all(stated == np.round(stated)):
            raise InputError(
                f"{source}: the values of {what} look like places in a drawing, not degrees, so "
                f"--delay-from-distance cannot use them. {_ADVICE}"
            )
        nodes.notes.warn(f"Read {what} as longitude and latitude, in that order.")
    return degrees


def _positions(nodes: Attributes) -> Floats:
    degrees = np.full((2, len(nodes.rows)), np.nan)
    for node, value in enumerate(nodes.values("pos")):
        if is_stated(value):
            try:
                pair = value.strip("[]() ").split(",") if isinstance(value, str) else value
                degrees[1, node], degrees[0, node] = map(float, pair)
            except (TypeError, ValueError, OverflowError):
                raise InputError(
                    f"{nodes.notes.source}, {nodes.describe(node)}: 'pos' is {abridged(value)!r}, "
                    f"which is no longitude and latitude. {_ADVICE}"
                ) from None
    return degrees
