"""Charts against the number of ranks: measured ones and, apart from them, projections."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from dmacs.files.figures import escaped, new_figure, style_axes
from dmacs.study.projections import Projections
from dmacs.study.report import style
from dmacs.study.report.style import MARKERS, MOST_SERIES, Chart
from dmacs.study.statistics import Estimate, mean_of
from dmacs.study.summary import Group, speedup


def scaling_charts(groups: Sequence[Group]) -> Iterator[Chart]:
    """Yield time, speedup and quality against the ranks, threads or ants, whichever vary."""
    axes_names = "ranks", "threads", "ants"
    values = {name: {g.setting.varied.get(name) for g in groups} for name in axes_names}
    varying = (name for name in values if len(values[name]) > 1 and None not in values[name])
    across = next(varying, None)
    if across is None:
        return
    field, quality = style.quality_of(groups)
    panels: dict[str, Callable[[Group], Estimate]] = {
        "seconds": lambda group: mean_of(group.values("seconds")),
        "speedup": lambda group: speedup(group, groups),
        quality: lambda group: mean_of(group.values(field)),
    }
    if across == "ants":
        panels = {quality: panels[quality]}
    series: dict[str, list[Group]] = {}
    for group in sorted(groups, key=lambda each: each.setting.varied[across]):
        series.setdefault(style.name_of(group, across), []).append(group)
    figure = style.titled_figure(groups, 2 + 3 * len(panels), 3.4)
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (label, measure) in zip(row, panels.items(), strict=True):
        for index, (name, members) in enumerate(list(series.items())[:MOST_SERIES]):
            _series(axes, index, name, [(g.setting.varied[across], measure(g), g) for g in members])
        cores = {group.setting.cores / group.setting.varied[across] for group in groups}
        if label == "speedup" and len(cores) == 1:
            ideal = np.geomspace(min(values[across]), max(values[across]))  # type: ignore[type-var, arg-type]
            axes.plot(ideal, ideal * min(cores), ":", color="#777777", scaley=False)
        style.mark_powers(axes, [group.setting.varied[across] for group in groups])
        style_axes(axes, across, label)
        axes.ticklabel_format(axis="y", useOffset=False)
        if label != quality:
            axes.set_ylim(bottom=0)
    if len(series) > 1:
        style.add_legend(figure, figure.axes[0])
    caption = f"Means against {across}, with 95% intervals. Hollow marks are oversubscribed."
    caption += " The dotted line is ideal speedup." * (across != "ants")
    yield Chart("scaling", caption, figure)


def _series(axes: Axes, index: int, name: str, points: list[tuple[int, Estimate, Group]]) -> None:
    points, look = [point for point in points if point[1].value is not None], style.style_of(index)
    axes.plot([x for x, _, _ in points], [e.value or 0 for _, e, _ in points], label=name, **look)
    for x, (value, low, high), group in points:
        face = "white" if group.is_oversubscribed else look["color"]
        axes.plot([x], [value or 0], MARKERS[index % 6], color=look["color"], mfc=face, ms=5)
        if low is not None and high is not None:
            axes.plot([x, x], [low, high], color=look["color"], linewidth=1, alpha=0.6)


def projection_chart(projections: Projections) -> Chart:
    """Return the projections, in a figure that holds no measurement."""
    figure = new_figure(9, 3.4)
    series = dict.fromkeys((r["instance"], r["setting"]) for r in projections.scaling)
    figure.suptitle("Projection, not measured", fontsize=11)
    for axes, field in zip(figure.subplots(1, 2), ("seconds", "memory_mb"), strict=True):
        for index, key in enumerate(series):
            rows = [row for row in projections.scaling if (row["instance"], row["setting"]) == key]
            points = ([row[name] for row in rows] for name in ("ranks", f"projected_{field}"))
            label = escaped(", ".join(filter(None, key)))
            axes.plot(*points, "--", color=style.style_of(index)["color"], label=label)
        style.mark_powers(axes, [row["ranks"] for row in projections.scaling[:11:2]])
        style_axes(axes, "ranks", "projected " + ("seconds" if field == "seconds" else "MB a rank"))
        axes.set_ylim(bottom=0)
    style.add_legend(figure, figure.axes[0])
    caption = "Projected for one colony with 8 ants a rank, at a fixed number of tours."
    return Chart("projection", caption, figure)
