"""The declared options for other readers: Markdown for the manual, JSON for the QGIS plugin."""

import json

from ntdgeo.commands import COMMANDS, options_of
from ntdgeo.options.declaration import REQUIRED, Option
from ntdgeo.runtime.checks import flag


def markdown() -> str:
    """The manual's reference: a table of options for each command."""
    lines = ["# Command reference", "", "In Python, `--name-field` is `name_field`, and so on."]
    for name in COMMANDS:
        declaration = options_of(name)
        lines += ["", f"## `{name}`", "", declaration.question(), ""]
        lines += ["| Option | Default | Meaning |", "|---|---|---|"]
        for each in sorted(declaration.declared.values(), key=lambda each: each.advanced):
            is_required = REQUIRED in (each.default, each.cli_default)
            default = "required" if is_required else each.cli_default or each.default_words
            meaning = each.description + " Advanced." * each.advanced
            lines.append(f"| `{each.flag}` | {default} | {meaning} |")
    return "\n".join(lines)


def dialogs_json() -> str:
    """By command, the options that its dialogs show."""
    fields = {
        name: [_field(each) for each in options_of(name).declared.values() if each.in_dialog]
        for name in COMMANDS
    }
    return json.dumps(fields, indent=1)


def _field(option: Option) -> dict[str, object]:
    """The arguments of the plugin's `Field`."""
    kind, default = option.kind, None if option.default is REQUIRED else option.default
    label, widget = option.help.partition(". ")[0].rstrip("."), kind.widget
    if kind.repeats and widget != "table":
        widget = "rasters" if widget == "raster" else "list"
    choices: dict[str, str | None] = {}
    if widget == "choice":
        choices = {meaning: value for value, meaning in kind.choices.items()}
        if default is None and option.unset not in kind.choices:
            choices = {option.default_words or "not set": None} | choices
        choices = {words[0].upper() + words[1:]: value for words, value in choices.items()}
        if default is None:
            choices[next(iter(choices))] = None
    elif default is None and option.default_words:
        label += f" (if not set: {option.default_words})"
    layer, crs = (name and flag(name) for name in (kind.layer_option, kind.crs_option))
    return {
        "flag": option.name if option.is_argument else option.flag,
        "label": label,
        "help": option.description,
        "kind": widget,
        "default": default,
        "is_required": option.default is REQUIRED,
        "is_advanced": option.advanced,
        "choices": choices,
        "parent" if widget == "column" else "layer_flag": layer,
        "crs_flag": crs,
        "needs": [need.when for need in option.needs],
    }


if __name__ == "__main__":
    print(dialogs_json())
