"""Declaring a command's options, once.

The Python function, the command line, the QGIS dialog and the reference are all built from a
subclass of `Options`. Declarations import only the standard library, which keeps `--help` quick.
"""

import ast
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, Field, dataclass, field, replace
from functools import cache
from itertools import pairwise
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

from ntdgeo.errors import InputError
from ntdgeo.options.kinds import SWITCH, Kind
from ntdgeo.runtime.checks import flag

Value = TypeVar("Value")
REQUIRED = object()  # in place of a default


@dataclass(frozen=True)
class Need:
    """What an option acts on. Giving the option without it brings a warning, or the `refusal`.

    Without `is_met`, only the inputs can settle it, and the command calls `Run.lacks`.
    """

    when: str  # ends the words "It applies only"
    is_met: Callable[[Any], object] | None = None
    refusal: str = ""  # an error's message, in which {flag} is the option


def given(name: str, refusal: str = "", spelling: str = "") -> Need:
    """Met if the other option has a value. `spelling` is for one that is not a flag."""
    when = f"with {spelling or flag(name)}"
    return Need(when, lambda options: getattr(options, name) is not None, refusal)


def required_input(name: str) -> Need:
    """For an option that describes an input. Without it, the user has surely left one out."""
    return given(name, f"{{flag}} applies to {flag(name)}, which was not given.")


def absent(name: str, refusal: str = "") -> Need:
    """Met if the other option has no value."""
    return Need(f"without {flag(name)}", lambda options: getattr(options, name) is None, refusal)


def chosen(name: str, value: str) -> Need:
    """Met if the other option has this value."""
    return Need(f"with {flag(name)} {value}", lambda options: getattr(options, name) == value)


def is_blank(value: object) -> bool:
    """Whether a value is one of the ways in which callers leave an option out."""
    return value is None or value is False or (isinstance(value, str) and not value)


@dataclass(frozen=True)
class Option:
    """All that is known of one option; see `option`."""

    kind: Kind
    advanced: bool = False
    needs: tuple[Need, ...] = ()
    unset: object = ""
    in_dialog: bool = True
    cli_default: object = None
    is_argument: bool = False  # on the command line, a bare word and not a flag
    name: str = ""
    help: str = ""
    default: object = None

    @property
    def flag(self) -> str:
        """As the command line and messages spell it."""
        return self.name.upper() if self.is_argument else flag(self.name)

    @property
    def default_words(self) -> str:
        """What holds if the option is left out; empty if there is nothing to say."""
        value = self.unset if self.default in (None, REQUIRED) else self.default
        if self.kind is SWITCH:
            return ""
        return f"{value:g}" if isinstance(value, float) else str(value)

    @property
    def description(self) -> str:
        """The help, with what the rest of the declaration implies."""
        choices, allows = self.kind.choices.items(), self.kind.allows
        meanings = "; ".join(f"{word}: {text}" for word, text in choices if text.lower() != word)
        when = " and ".join(dict.fromkeys(need.when for need in self.needs))
        more = (meanings, allows[:1].upper() + allows[1:], "Repeatable" * self.kind.repeats)
        return " ".join([self.help, *(f"{s}." for s in (*more, when and f"Only {when}") if s)])


def option(
    default: Value,
    kind: Kind,
    *needs: Need,
    unset: object = "",
    in_dialog: bool = True,
    cli_default: object = None,
) -> Value:
    """Declare an option. Its docstring is its help, whose first sentence labels it in QGIS.

    `unset` says what a default of None stands for. `cli_default` replaces that default on the
    command line, where it may be REQUIRED.
    """
    declared = Option(kind, False, needs, unset, in_dialog, cli_default, default=default)
    return field(default=default, metadata={"option": declared})


def advanced(
    default: Value, kind: Kind, *needs: Need, unset: object = "", in_dialog: bool = True
) -> Value:
    """Declare an `option` that most users can leave alone."""
    declared = Option(kind, True, needs, unset, in_dialog, default=default)
    return field(default=default, metadata={"option": declared})


def main_input(
    kind: Kind, *, kw_only: bool, default: object = MISSING, is_flag: bool = False
) -> Any:
    """Declare the input that comes first. Type checkers need to see `kw_only=False` written."""
    declared = Option(
        kind, is_argument=not is_flag, default=REQUIRED if default is MISSING else default
    )
    return field(default=default, kw_only=kw_only, metadata={"option": declared})


@cache
def _attribute_docstrings(module: str) -> dict[tuple[str, str], str]:
    """By class and attribute. Editors show them, but Python keeps them only in the source."""
    found = {}
    for node in ast.parse(inspect.getsource(sys.modules[module])).body:
        for pair in pairwise(node.body if isinstance(node, ast.ClassDef) else ()):
            match node, *pair:
                case ast.ClassDef(owner), ast.AnnAssign(ast.Name(name)), ast.Expr(
                    ast.Constant(text)
                ):
                    found[owner, name] = " ".join(str(text).split())
    return found


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(main_input,))
class Options:
    """A frozen dataclass of options: a command's, or a group that commands inherit.

    A command's docstring is its `--help`, and opens with the question that it answers. `needs`
    adds a need to inherited options, by their group or their name.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    declared: ClassVar[dict[str, Option]]  # the class's own first, then its groups' in order

    def __init_subclass__(cls, needs: "Mapping[type[Options] | str, Need] | None" = None) -> None:
        dataclass(frozen=True, kw_only=True, eq=False)(cls)
        fields, helps = cls.__dataclass_fields__, _attribute_docstrings(cls.__module__)
        cls.declared = {}
        for name in inspect.get_annotations(cls):
            declared = fields[name].metadata["option"]
            cls.declared[name] = replace(declared, name=name, help=helps[cls.__name__, name])
        for group in cls.__bases__:
            for name, inherited in getattr(group, "declared", {}).items():
                cls.declared.setdefault(name, inherited)
        for key, need in (needs or {}).items():
            for name in [key] if isinstance(key, str) else key.declared:
                each = cls.declared[name]
                cls.declared[name] = replace(each, needs=(*each.needs, need))

    @classmethod
    def question(cls) -> str:
        """The first line of a command's docstring."""
        return (inspect.getdoc(cls) or "").partition("\n")[0]

    def checked(self) -> Self:
        """The options with each value in its standard form. A wrong one is an error."""
        values = {name: self._standard(each) for name, each in self.declared.items()}
        options = replace(self, **values)
        options.check_together()
        return options

    def _standard(self, each: Option) -> Any:
        value = getattr(self, each.name)
        if value is None and each.default is None:
            return None
        try:
            return each.kind.check(each.flag, value)
        except InputError:
            is_idle = any(need.is_met and not need.is_met(self) for need in each.needs)
            is_zero = isinstance(value, int | float) and value == 0 and is_idle
            is_default = isinstance(value, float) and value == each.default
            if each.default is not REQUIRED and (is_blank(value) or is_zero or is_default):
                return each.default
            raise

    def check_together(self) -> None:
        """Refuse values that contradict each other."""

    def idle(self, lacking: Need | None = None) -> Iterator[str]:
        """A warning for each option that was set and has nothing to act on, or else its refusal.

        With `lacking`, only that need is taken as unmet.
        """
        for name, each in self.declared.items():
            value = getattr(self, name)
            if (
                value is None
                or not each.needs
                or (each.default is not None and value == each.default)
            ):
                continue
            unmet = [
                need
                for need in each.needs
                if (need is lacking if lacking else need.is_met and not need.is_met(self))
            ]
            for need in unmet:
                if need.refusal:
                    raise InputError(need.refusal.format(flag=each.flag))
            if unmet:
                yield f"{each.flag} has no effect here: it applies only {unmet[0].when}."
