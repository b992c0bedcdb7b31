"""The metric for a table of points: a plane's or the globe's."""

import shlex
from typing import NamedTuple

import numpy as np

from dmacs.files.document import Document
from dmacs.problem.reading import shown_label
from dmacs.tsp.files.degrees import fit_the_globe, look_like_degrees
from dmacs.tsp.geometry.metrics import Metric, metric_named


class Axes(NamedTuple):
    """The coordinates, with an entry for each axis in each list."""

    columns: list[int]
    labels: list[str | int]  # as --columns takes them
    roles: list[str | None]  # by their names
    values: list[np.ndarray]
    is_pair: bool = False  # whether they share a cell
    is_wkt: bool = False

    def without_first(self) -> "Axes":
        return Axes(self.columns[1:], self.labels[1:], self.roles[1:], self.values[1:])


def choose_metric(document: Document, axes: Axes, given: str | None) -> tuple[Metric, list[int]]:
    """Return the metric, and the order in which it takes the axes."""
    order = [1, 0] if axes.roles[:2] in (["longitude", "latitude"], ["x", "y"]) else [0, 1]
    if given:
        metric = metric_named(given)
    elif set(axes.roles) == {"latitude", "longitude"}:
        metric = Metric.GREAT_CIRCLE
    else:
        metric, order = _by_values(document, axes, order)
    every = list(range(len(axes.values)))
    if not metric.is_geographic:
        return metric, every
    return metric, order if axes.is_pair or len(every) == 2 else every


def turning_advice(axes: Axes, order: list[int]) -> str:
    """Return the end of a message about degrees out of range, if the other order would fit."""
    if not fit_the_globe(*(axes.values[at] for at in order[:2][::-1])):
        return ""
    return f"; if they are the other way round, give {_turned(axes, order)}"


def _columns(axes: Axes, order: list[int]) -> str:
    return "--columns " + shlex.quote(",".join(str(axes.labels[at]) for at in order))


def _turned(axes: Axes, order: list[int]) -> str:
    """Columns keep the roles that their names give them."""
    if any(axes.roles[:2]) and not axes.is_pair:
        return "the columns the names lat and lon"
    return f"--metric great-circle {_columns(axes, order[:2][::-1])}"


def _by_values(document: Document, axes: Axes, order: list[int]) -> tuple[Metric, list[int]]:
    """Columns are a plane unless they are named. A pair in one cell is degrees by custom."""
    is_likely = look_like_degrees(axes.values[:2])
    fits = fit_the_globe(*(axes.values[at] for at in order))
    if axes.is_wkt and fits:
        if not is_likely:
            what = "the points are taken as longitude and latitude"
            document.guess(what, "--metric great-circle, or --metric euclidean for a plane")
        return Metric.GREAT_CIRCLE, order
    if not is_likely:
        return Metric.EUCLIDEAN, order
    globe = _turned(axes, order)
    if fits:
        without_z = "" if axes.is_pair or len(axes.values) == 2 else f" {_columns(axes, order)}"
        latitude = shown_label(axes.labels[order[0]])
        globe = f"--metric great-circle{without_z} if {latitude} is the latitude, or else {globe}"
    if axes.is_pair:
        document.guess("the pairs are taken as degrees", f"{globe}, or --metric euclidean")
        return Metric.GREAT_CIRCLE, order if fits else order[::-1]
    what = "the coordinates may be degrees, but are taken as a plane"
    document.guess(what, f"--metric euclidean, or {globe}")
    return Metric.EUCLIDEAN, order
