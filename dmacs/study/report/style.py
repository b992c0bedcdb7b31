"""What a study's charts have in common."""

from collections.abc import Sequence
from typing import Any, Final, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dmacs.files.figures import COLOURS, escaped, new_figure
from dmacs.study.summary import Group

MARKERS, _DASHES = "osD^vP", ("-", "--", "-.", ":")
MOST_SERIES = 32


class Chart(NamedTuple):
    """A figure, the stem of its file names, and what it shows."""

    name: str
    caption: str
    figure: Figure


def style_of(index: int) -> dict[str, Any]:
    """Return the colour and dashes of a series."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index // len(COLOURS) % 4]}


def name_of(group: Group, *without: str) -> str:
    """Name a setting, but for some of its options."""
    mark = " *" * (group.is_oversubscribed and not without)
    return escaped(group.setting.label(*without) or group.setting.instance) + mark


def titled_figure(groups: Sequence[Group], width: float, height: float) -> Figure:
    """Return a figure for one instance."""
    figure = new_figure(width, height)
    figure.suptitle(escaped(groups[0].setting.instance), fontsize=11)
    return figure


def add_legend(figure: Figure, axes: Axes) -> None:
    """Put the legend below the figure, which grows to hold it."""
    handles, labels = axes.get_legend_handles_labels()
    longest = max(map(len, labels), default=0)
    columns = max(1, min(6, int(figure.get_figwidth() * 12) // (longest + 8)))
    figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(labels) // columns))
    place: Final = "outside lower center"
    figure.legend(handles, labels, loc=place, ncols=columns, frameon=False, fontsize=8)


def quality_of(groups: Sequence[Group]) -> tuple[str, str]:
    """Return the field that measures quality, and its label."""
    known = all(group.values("gap_percent") for group in groups)
    return ("gap_percent", "gap to the best known (%)") if known else ("cost", "cost")


def mark_powers(axes: Axes, values: Sequence[int]) -> None:
    """Give the x axis a logarithmic scale, with a tick at each value."""
    axes.set_xscale("log", base=2)
    axes.set_xticks(sorted(set(values)), list(map(str, sorted(set(values)))))
    axes.minorticks_off()
