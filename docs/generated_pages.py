"""The pages of the site that are made as it is built: the first, and the two references."""

import dataclasses
import inspect
import re
from functools import cached_property
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import ntdgeo
from ntdgeo.cli import reference

ROOT = Path(__file__).parent.parent
_LINKED_FILES = "LICENSE", "CITATION.cff"
_MODULE_PATH = re.compile(r"\b(?:[a-z_]\w*\.)+(?=[A-Za-z])")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """MkDocs calls this."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    pages = {"index.md": readme, "commands.md": reference.markdown(), "python.md": python_page()}
    pages |= {name: (ROOT / name).read_text(encoding="utf-8") for name in _LINKED_FILES}
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """On the site, the README is the first page."""
    return markdown.replace("../README.md", "index.md")


def python_page() -> str:
    """Every public name: the functions, and then the classes."""
    members = {name: getattr(ntdgeo, name) for name in ntdgeo.__all__}
    parts = ["# Python reference", inspect.getdoc(ntdgeo) or ""]
    parts += [_function(name, each) for name, each in members.items() if inspect.isfunction(each)]
    parts += [_class(name, each) for name, each in members.items() if inspect.isclass(each)]
    return "\n\n".join(parts)


def _function(name: str, function: object) -> str:
    signature = inspect.signature(function)
    prose, meanings = _split(function)
    rows = [
        (
            parameter.name,
            "required" if parameter.default is parameter.empty else f"`{parameter.default!r}`",
            meanings[parameter.name],
        )
        for parameter in signature.parameters.values()
    ]
    each = signature.parameters.values()
    first = "".join(f"{one.name}, " for one in each if one.kind is not one.KEYWORD_ONLY)
    call = f"ntdgeo.{name}({first}*, ...) -> {_type(signature.return_annotation)}"
    table = _table(("Argument", "Default", "Meaning"), rows)
    return f"## `ntdgeo.{name}`\n\n```python\n{call}\n```\n\n{prose}\n\n{table}"


def _class(name: str, kind: type) -> str:
    prose, meanings, rows = _split(kind)[0], {}, []
    for base in reversed(kind.__mro__):
        meanings |= _split(base)[1]
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        row = field.name, f"`{_type(field.type)}`", meanings[field.name]
        if rows and rows[-1][2] == row[2]:  # they are described together
            names, types, meaning = rows.pop()
            row = (
                f"{names}`, `{row[0]}",
                types if row[1] in types else f"{types}, {row[1]}",
                meaning,
            )
        rows.append(row)
    for label, member in vars(kind).items():
        if inspect.isfunction(member) and not label.startswith("_"):
            arguments = ", ".join(list(inspect.signature(member).parameters)[1:])
            rows.append((f"{label}({arguments})", "method", _split(member)[0]))
        elif isinstance(member, property | cached_property) and not label.startswith("_"):
            rows.append((label, "property", _split(member)[0]))
    table = _table(("Attribute", "Type", "Meaning"), rows) if rows else ""
    return f"## `ntdgeo.{name}`\n\nA kind of `{kind.__base__.__name__}`. {prose}\n\n{table}"


def _split(member: object) -> tuple[str, dict[str, str]]:
    """A docstring's prose, and the meaning of each of its parameters or attributes."""
    prose, *section = re.split(r"\n\w+\n-{4,}\n", inspect.getdoc(member) or "")
    entries = re.findall(r"^(\w.*)\n((?: .*\n?)+)", "".join(section), re.MULTILINE)
    return prose.strip(), {name: text for names, text in entries for name in names.split(", ")}


def _type(annotation: object) -> str:
    return _MODULE_PATH.sub("", inspect.formatannotation(annotation)).replace("~Summary", "dict")


def _table(headings: tuple[str, str, str], rows: list[tuple[str, str, str]]) -> str:
    lines = [headings, ("---",) * 3]
    lines += [(f"`{name}`", middle, " ".join(text.split())) for name, middle, text in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
