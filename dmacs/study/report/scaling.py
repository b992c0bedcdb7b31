"""Charts against the number of ranks: measured ones and, apart from them, projections."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from dmacs.files.figures import escaped, new_figure, style_axes
from dmacs.study.projections import Projections
from dmacs.study.report import style
from dmacs.study.report.style import MARKERS, Chart, Styles
from dmacs.study.statistics import Estimate
from dmacs.study.summary import Group, speedup

Measure = Callable[[Group], Estimate]
_SPEEDUPS = {"speedup of the whole run": "seconds", "speedup of the search": "search_seconds"}
_APART, _WIDEST = 0.025, 0.4  # of the axis, between two series; of a step, for all of them


def scaling_charts(groups: Sequence[Group], styles: Styles) -> Iterator[Chart]:
    """Yield time, speedup and quality against the ranks, threads or ants, whichever vary."""
    if not (across := styles.across):
        return
    field, quality = style.quality_of(groups)
    panels: dict[str, Measure] = {}
    if across != "ants":
        for label, time in _SPEEDUPS.items():
            if any(speedup(group, groups, time).value for group in groups):
                panels[label] = partial(speedup, groups=groups, field=time)
        panels[style.seconds_of(groups)] = lambda group: group.mean("seconds")
    panels[quality] = lambda group: group.mean(field)
    rows, columns = -(-len(panels) // 2), min(2, len(panels))
    figure = style.titled_figure(groups, 2 + 3 * columns, 0.6 + 2.8 * rows)
    grid = figure.subplots(rows, columns, squeeze=False).flat
    for axes, (label, measure) in zip(grid, panels.items(), strict=False):
        _draw_series(axes, groups, styles, measure)
        style.mark_powers(axes, styles.steps)
        style_axes(axes, _with_ants(axes, groups, styles), label)
        if label in _SPEEDUPS:
            _draw_ideal(axes, groups, styles)
        else:
            axes.ticklabel_format(axis="y", useOffset=False)
            axes.set_ylim(bottom=None if label == "cost" else min(0.0, axes.dataLim.ymin))
    if len(styles.by_method(groups)) > 1:
        style.add_legend(figure, figure.axes[-1])
    caption = f"Means against {across}, with 95% intervals, set side by side."
    caption += " A dotted line is ideal speedup." * bool(panels.keys() & _SPEEDUPS)
    caption += " Hollow marks are oversubscribed." * any(g.is_oversubscribed for g in groups)
    yield Chart("scaling", caption, figure)


def _draw_series(axes: Axes, groups: Sequence[Group], styles: Styles, measure: Measure) -> None:
    series, steps = styles.by_method(groups), styles.steps
    nearest = min(higher / lower for lower, higher in itertools.pairwise(steps))
    apart = min((steps[-1] / steps[0]) ** _APART, nearest ** (_WIDEST / len(series)))
    for index, members in enumerate(series):
        shift, look = apart ** (index - (len(series) - 1) / 2), styles.of_method(members[0])
        colour, marker = look["color"], styles.marker_of(members[0])
        points = [(g.setting.varied[styles.across] * shift, measure(g), g) for g in members]
        points = [point for point in points if point[1].value is not None]
        line = [x for x, _, _ in points], [estimate.value or 0 for _, estimate, _ in points]
        axes.plot(*line, label=escaped(styles.method_of(members[0])), marker=marker, ms=5, **look)
        for x, (value, low, high), group in points:
            if group.is_oversubscribed:
                axes.plot([x], [value or 0], marker, color=colour, mfc="white", ms=5, zorder=3)
            if low is not None and high is not None:
                axes.plot([x, x], [low, high], color=colour, linewidth=1, alpha=0.7)


def _with_ants(axes: Axes, groups: Sequence[Group], styles: Styles) -> str:
    """Put the ants under the ticks if they follow from those. Return the label of the axis."""
    pairs = {(g.setting.varied[styles.across], g.setting.implied.get("ants")) for g in groups}
    if len(pairs) > len(dict(pairs)) or not all(ants for _, ants in pairs):
        return styles.across
    steps = sorted(dict(pairs))
    axes.set_xticks(steps, [f"{step}\n({dict(pairs)[step]})" for step in steps])
    return f"{styles.across} (ants)"


def _draw_ideal(axes: Axes, groups: Sequence[Group], styles: Styles) -> None:
    """On two logarithmic axes it is a straight line."""
    axes.set_yscale("log", base=2)
    ends = styles.steps[0], styles.steps[-1]
    for cores in {group.setting.cores / group.setting.varied[styles.across] for group in groups}:
        axes.plot(ends, [end * cores for end in ends], ":", color="black", linewidth=1)
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(2, (1.0, 1.25, 1.5) if high < 6 * low else (1.0,)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter("{x:.3g}")


def projection_chart(projections: Projections, styles: Styles) -> Chart:
    """Return the projections, in a figure that holds no measurement. A marker is an instance."""
    figure = new_figure(9, 3.4)
    instances = list(dict.fromkeys(instance for instance, _ in projections.basis))
    figure.suptitle(
        f"Projection from {projections.scaling[0]['fitted_to']}, not measured", fontsize=11
    )
    for axes, field in zip(figure.subplots(1, 2), ("seconds", "memory_mb"), strict=True):
        for key, members in projections.basis.items():
            rows = [row for row in projections.scaling if (row["instance"], row["setting"]) == key]
            points = ([row[name] for row in rows] for name in ("ranks", f"projected_{field}"))
            label = escaped(", ".join(filter(None, key)))
            marker = MARKERS[instances.index(key[0]) % len(MARKERS)]
            look = styles.of_method(members[0]) | {"marker": marker, "ms": 4, "mfc": "white"}
            axes.plot(*points, label=label, **look)
        style.mark_powers(axes, [row["ranks"] for row in projections.scaling[:11:2]])
        style_axes(axes, "ranks", "projected " + ("seconds" if field == "seconds" else "MB a rank"))
        axes.set_ylim(0, 1.08 * axes.dataLim.ymax)
    style.add_legend(figure, figure.axes[0])
    caption = "Projected for one colony with 8 ants a rank, at a fixed number of tours."
    return Chart("projection", caption, figure)
