"""From flags, keywords and config files to valid settings."""

import difflib
import tomllib
from collections.abc import Mapping
from typing import Any

from dmacs.errors import InputError
from dmacs.files.reading import read_text
from dmacs.run.options.combinations import check_settings
from dmacs.run.options.settings import OPTIONS, PARAMETERS, Settings, flag_of
from dmacs.run.options.values import as_path


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that are not None, each in its own type, or raise on the first bad one."""
    values = {}
    for key, value in given.items():
        name = key.replace("-", "_")
        if name not in OPTIONS:
            close = difflib.get_close_matches(name, OPTIONS, 1)
            advice = f": did you mean {close[0]}?" if close else ""
            raise InputError(f"unknown option {key!r}{advice}")
        if value is not None:
            values[name] = OPTIONS[name].type.accept(value)
            if values[name] is None:
                wanted = OPTIONS[name].type.wanted
                raise InputError(f"{flag_of(name)} must be {wanted}, not {value!r}")
    if "colony" in values:
        values["colony"] = tuple(map(checked_parameters, values["colony"]))
    return values


def checked_parameters(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return a table that may set only a colony's parameters."""
    for key in table:
        if str(key).replace("-", "_") not in PARAMETERS:
            raise InputError(f"a colony cannot set {key!r}, only {', '.join(PARAMETERS)}")
    return checked(table)


def with_config(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked options, over those in the file that `config` names."""
    given = dict(options)
    config = given.pop("config", None)
    flags = checked(given)
    filed = {} if config is None else _read_config(config)
    for table in filed.get("colony", ()):
        table.update({name: flags[name] for name in table if name in flags})
    return filed | flags


def make_settings(options: Mapping[str, Any], defaults: Mapping[str, Any] = {}) -> Settings:
    """Combine options over their config file, and both over `defaults`."""
    check_settings(settings := Settings(**{**defaults, **with_config(options)}))
    return settings


def _read_config(name: Any) -> dict[str, Any]:
    if (path := as_path(name)) is None:
        raise InputError(f"--config must be a file name, not {name!r}")
    text = read_text(path)
    try:
        return checked(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
