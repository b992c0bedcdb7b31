"""What a reader must know before trusting a study. The command prints it, and so does the page."""

from collections import Counter
from collections.abc import Iterator, Sequence

from dmacs.colony.parameters import LEVELS
from dmacs.messages import counted
from dmacs.study.plan import shown
from dmacs.study.runner import Record
from dmacs.study.summary import Group, baseline_of

LARGE_SET_UP = 0.25  # of a run's time


def cautions_on(groups: Sequence[Group]) -> Iterator[str]:
    records = [record for group in groups for record in group.records]
    yield from _of_the_code([record for record in records if record["status"] == "ok"])
    if idle := [record for record in records if record.get("tours") == 0]:
        met = sum(record["status"] == "ok" for record in idle)
        outcomes = {
            "ended in set-up, and count as failed": len(idle) - met,
            "had met the target or the optimum with the start solution": met,
        }
        parts = (f"{count} {outcome}" for outcome, count in outcomes.items() if count)
        yield f"the ants built nothing in {counted(len(idle), 'run')}: {'; '.join(parts)}"
    yield from _of_set_up(groups)
    yield from _of_what_varies(groups)


def _of_the_code(done: Sequence[Record]) -> Iterator[str]:
    if len(versions := Counter(map(version_of, done))) > 1:
        listed = (f"{version} in {counted(count, 'run')}" for version, count in versions.items())
        yield f"the study mixes versions of dmacs: {', '.join(listed)}"
    if unknown := sum("earlier_key" in record for record in done):
        yield (
            f"{counted(unknown, 'run')} of an earlier release did not record your code, which may "
            "have changed since; without --collect, the study repeats them"
        )


def version_of(record: Record) -> str:
    return record["version"] + (f" ({record['source']})" if "source" in record else "")


def _of_set_up(groups: Sequence[Group]) -> Iterator[str]:
    pairs = ((group, baseline_of(group, groups)) for group in groups if group.setting.cores > 1)
    timed = [each for group, base in pairs if base and group.finished for each in (group, base)]
    if (share := max((group.setup_share or 0 for group in timed), default=0)) > LARGE_SET_UP:
        yield (
            f"start-up and set-up take up to {share:.0%} of a setting's time, so speedup and "
            "Karp–Flatt say little about the search: read the search's own, or make the runs longer"
        )


def _of_what_varies(groups: Sequence[Group]) -> Iterator[str]:
    values: dict[str, list[object]] = {}
    for group in groups:
        for name, value in group.setting.implied.items():
            values.setdefault(name, []).append(value)
    if spans := [_span(name, each) for name, each in values.items() if len(set(each)) > 1]:
        advice = "to hold one fixed, give it under [options], or in the [[variants]] that have it"
        yield f"defaults make these vary too: {', '.join(spans)}; {advice}"


def _span(name: str, values: list[object]) -> str:
    numbers = [value for value in values if isinstance(value, int | float)]
    if len(numbers) == len(values):
        return f"{name} ({min(numbers):.4g} to {max(numbers):.4g})"
    unknown = "unset" if name in LEVELS else "set by the device"
    words = dict.fromkeys(unknown if value is None else shown(value) for value in values)
    return f"{name} ({' or '.join(words)})"
