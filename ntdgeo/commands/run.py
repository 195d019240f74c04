"""The frame of every command: its public function, its log and its output folder."""

import inspect
import platform
import re
import textwrap
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial, wraps
from importlib import metadata
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast, get_type_hints

import pandas as pd
from geopandas import GeoDataFrame
from rasterio.io import DatasetReader

from ntdgeo.commands.results import ResultFields, Summary
from ntdgeo.engine.projection.bank import Bank
from ntdgeo.io.surveys.records import Surveys
from ntdgeo.options.declaration import Need, Options
from ntdgeo.options.kinds import FOLDER
from ntdgeo.options.shared import ClusterOptions, OutputOptions, ReportOptions
from ntdgeo.pipelines.summaries import RowCounts
from ntdgeo.products.folder import Products, with_user_fields
from ntdgeo.products.output_folder import OutputFolder
from ntdgeo.products.prose import Prose
from ntdgeo.products.report import Report
from ntdgeo.runtime.json_values import plain
from ntdgeo.runtime.parallel import running_on, worker_count
from ntdgeo.runtime.progress import Outcome, current_listener
from ntdgeo.runtime.run_log import FilePath, RunLog
from ntdgeo.runtime.scratch import sweep_scratch
from ntdgeo.runtime.wording import say
from ntdgeo.version import __version__

Arguments = ParamSpec("Arguments")
Declared = TypeVar("Declared", bound=OutputOptions)
Returned = TypeVar("Returned")

# Declarations only quote the names of these, which are slow to import.
_QUOTED_TYPES = {each.__name__: each for each in (Bank, pd.DataFrame, DatasetReader, GeoDataFrame)}
_LIBRARIES = "numpy numba scipy pandas rasterio geopandas pyproj exactextract"
_REJECTED_FIELDS = {"row": "The row's number in your file.", "reason": "Why the row was not used."}
_MERGED_FIELDS = {
    "village": "The village's name in the results.",
    "merged": "names or positions that are taken as one village, or rows of one year and test.",
    "rows": "The rows' numbers in your file.",
    "values": "The names; the longitudes and latitudes; or each row's positive/examined.",
}


class _GuardedLog(RunLog):
    """It refuses an input that the run would delete as soon as that is opened."""

    folder: OutputFolder | None = None

    def input_path(self, source: FilePath, option: str) -> Path:
        path = super().input_path(source, option)
        if self.folder is not None:
            self.folder.refuse_to_replace(self.inputs)
        return path


class Run:
    """One run of a command. It leaves no folder unless `finish` is reached."""

    def __init__(self, command: str, given: OutputOptions, options: OutputOptions) -> None:
        self.command, self._options = command, options
        self._settings = {name: plain(getattr(given, name)) for name in given.declared}
        self.log = _GuardedLog(current_listener(options.quiet))
        self.products: Products | None = None
        for warning in list(options.idle()):  # any refusal comes before the warnings
            self.log.warn(warning)
        for name, each in given.declared.items():
            typed, standard = getattr(given, name), getattr(options, name)
            if isinstance(typed, str) and isinstance(standard, str | float):
                self._settings[name] = standard
            if isinstance(typed, str) and not typed and each.kind.choices:
                self.log.warn("{flag} is empty, and is taken as not given.", flag=each.flag)

    def __enter__(self) -> "Run":
        options = self._options
        sweep_scratch()
        with ExitStack() as stack:
            if pd.__version__.startswith("2."):  # as pandas 3 does, and so without 2's warnings
                stack.enter_context(pd.option_context("future.no_silent_downcasting", True))
            if options.out is not None and options.declared["out"].kind is FOLDER:
                folder = OutputFolder(options.out, options.overwrite, self.log.listener)
                stack.callback(folder.discard)
                self.log.folder = folder
                wanted = options if isinstance(options, ReportOptions) else ReportOptions()
                workers = worker_count(getattr(options, "workers", None))
                # A command with no --report of its own draws nothing.
                printers = workers if wanted is options else 1
                self.products = Products(folder, self.log, wanted.report, wanted.credit, printers)
                stack.callback(self.products.close)
                if workers > 1:
                    self.log.checksums.work_ahead()
                    stack.callback(self.log.checksums.close)
            if isinstance(options, ClusterOptions):
                stack.enter_context(running_on(options.scheduler))
            self._open = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._open.close()

    def lacks(self, need: Need) -> None:
        """The inputs turn out not to hold what the options with this need act on."""
        for warning in self._options.idle(need):
            self.log.warn(warning)

    def caution_maps(self, prose: Prose) -> None:
        """Put the template's `caveat` on every figure, and on the pages of the QGIS layout."""
        if self.products is not None:
            self.products.caveat = partial(prose, "caveat")

    def account_for_rows(self, surveys: Surveys) -> RowCounts:
        """Count the rows, and list the rejected and the merged, once no more will be set aside."""
        rejected = surveys.rejected
        rows = RowCounts(
            total=len(surveys.table.frame), used=len(surveys.frame), rejected=len(rejected)
        )
        message = say("{name}: {used:,} of {total:,} rows are used.", name=surveys.name, **rows)
        if len(rejected):
            message += " " + say("Set aside (rejected.csv): {why}.", why=surveys.reason_counts())
        self.log.note(message)
        if self.products is not None:
            self.products.add_table(
                "rejected", rejected, with_user_fields(rejected, _REJECTED_FIELDS)
            )
        if len(merges := surveys.merges):
            self.log.note(
                "{name}: names, positions or rows are merged in {villages:# village|# villages} "
                "(merged.csv).",
                name=surveys.name,
                villages=merges["village"].unique(),
            )
            if self.products is not None:
                self.products.add_table("merged", merges, _MERGED_FIELDS)
        return rows

    def finish(
        self, summary: Summary, report: Report, other_file: Path | None = None
    ) -> ResultFields[Summary]:
        """Publish the folder, if there is one. `other_file` was written outside it."""
        summary, answer, out, log = plain(summary), list(report.answer), None, self.log
        if self.products is not None:
            folder = self.products.folder
            self.products.finish(report)
            folder.publish(self._record(summary), log.inputs)
            out = folder.target
        log.listener.finished(Outcome(answer, summary, out or other_file))
        return ResultFields(
            answer=answer, summary=summary, notes=log.notes, warnings=log.warnings, out=out
        )

    def _record(self, summary: Mapping[str, object]) -> dict[str, Any]:
        versions = {"ntdgeo": __version__, "python": platform.python_version()}
        return {
            "command": self.command,
            "versions": versions | {name: metadata.version(name) for name in _LIBRARIES.split()},
            "seed": self._settings.get("seed"),
            "settings": self._settings,
            "inputs": [
                {"option": option, "path": str(path), "sha256": self.log.checksums.sha256_of(path)}
                for path, option in self.log.inputs.items()
            ],
            "notes": self.log.notes,
            "warnings": self.log.warnings,
            "summary": summary,
        }


def command(
    declaration: Callable[Arguments, Declared],
) -> Callable[[Callable[[Declared, Run], Returned]], Callable[Arguments, Returned]]:
    """Turn `body(options, run)` into the public function, whose arguments are the options."""

    def public(body: Callable[[Declared, Run], Returned]) -> Callable[Arguments, Returned]:
        declared = cast(type[Options], declaration)
        signature = _signature(declared, inspect.signature(body).return_annotation)

        @wraps(body)
        def function(*first: Arguments.args, **named: Arguments.kwargs) -> Returned:
            try:
                signature.bind(*first, **named)
            except TypeError as error:
                raise TypeError(f"{body.__name__}() {error}") from None
            given = declaration(*first, **named)
            options = given.checked()
            with Run(body.__name__, given, options) as run:
                return body(options, run)

        function.__signature__ = signature  # type: ignore[attr-defined]
        function.__annotations__ = {
            name: each.annotation for name, each in signature.parameters.items()
        }
        function.__annotations__["return"] = signature.return_annotation
        function.__doc__ = f"{inspect.getdoc(body)}\n\n{_parameters_section(declared)}"
        return function

    return public


def _signature(declaration: type[Options], returned: object) -> inspect.Signature:
    found = inspect.signature(declaration).parameters
    types = get_type_hints(declaration, localns=_QUOTED_TYPES)
    parameters = [found[name].replace(annotation=types[name]) for name in declaration.declared]
    return inspect.Signature(parameters, return_annotation=returned)


def _parameters_section(declaration: type[Options]) -> str:
    lines = ["Parameters", "----------"]
    for name, each in declaration.declared.items():
        words = each.description + (
            f" Default: {each.default_words}." if each.default_words else ""
        )
        words = re.sub(r"--([a-z-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", words)
        lines += [name, textwrap.indent(textwrap.fill(words, 88), "    ")]
    return "\n".join(lines)
