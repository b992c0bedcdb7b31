"""A user's rule as a value of --algorithm."""

import inspect
import pickle
from typing import Any

from dmacs.colony.rule import Rule
from dmacs.errors import InputError
from dmacs.files.user_code import import_address, pickled_with_code, pointing_at_the_line


class UserRule(str):
    """Its `MODULE:NAME`, which brings the class with it to other ranks."""

    rule: type[Rule]

    @classmethod
    def of(cls, rule: Any, address: str | None = None) -> "UserRule":
        named = cls(address or f"{rule.__module__}:{rule.__name__}")
        if not (isinstance(rule, type) and issubclass(rule, Rule)):
            raise InputError(f"--algorithm {named} is not a subclass of dmacs.Rule")
        if rule.update is Rule.update:
            raise InputError(f"--algorithm {named} has no update(self)")
        if inspect.isgeneratorfunction(rule.update) or inspect.iscoroutinefunction(rule.update):
            raise InputError(f"--algorithm {named}: update() would never run with yield or async")
        named.rule = rule
        return named

    @classmethod
    def imported(cls, address: str) -> "UserRule":
        if isinstance(address, UserRule):
            return address
        with pointing_at_the_line(f"--algorithm {address}"):
            return cls.of(import_address(address), address)

    def __reduce__(self) -> tuple[Any, ...]:
        modules = (each.__module__ for each in self.rule.__mro__ if issubclass(each, Rule))
        return _rebuild, (pickled_with_code(self.rule, modules, f"--algorithm {self}"), str(self))


def _rebuild(rule: bytes, address: str) -> UserRule:
    return UserRule.of(pickle.loads(rule), address)
