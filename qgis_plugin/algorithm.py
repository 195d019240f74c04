"""One Processing algorithm for each job."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis import core

from . import child, installation, result_layers
from .fields import FILE, FILES, NEW_BANK, OUTPUT, Arguments, Job
from .layer_files import file_of
from .main_thread import on_main_thread
from .parameters import arguments_of, command_line, layers_of, parameter_of
from .processes import CancelledError

REPORT, LOAD = "REPORT", "LOAD"


class Algorithm(core.QgsProcessingAlgorithm):
    """Builds a command line from the dialog, runs it, and loads what it wrote."""

    def __init__(self, job: Job, offer_setup: Callable[[str], None]) -> None:
        super().__init__()
        self._job, self._offer_setup = job, offer_setup
        self._results: dict[str, str] = {}
        self._definitions: list[Path] = []

    def createInstance(self) -> Algorithm:
        return Algorithm(self._job, self._offer_setup)

    def name(self) -> str:
        return self._job.name or self._job.command

    def displayName(self) -> str:
        return self._job.title

    def shortHelpString(self) -> str:
        return self._job.help

    def initAlgorithm(self, configuration: Any = None) -> None:
        for field in self._job.fields:
            self.addParameter(parameter_of(field))
        if not self._job.has_folder:
            return
        self.addParameter(
            core.QgsProcessingParameterBoolean(LOAD, "Add the results to the map", True)
        )
        self.addParameter(core.QgsProcessingParameterFolderDestination(OUTPUT, "Output folder"))
        self.addOutput(core.QgsProcessingOutputHtml(REPORT, "Report"))
        for name, (label, file) in self._job.outputs.items():
            is_raster = file.endswith(".tif")
            kind = (
                core.QgsProcessingOutputRasterLayer
                if is_raster
                else core.QgsProcessingOutputVectorLayer
            )
            self.addOutput(kind(name, label))

    def processAlgorithm(
        self,
        values: dict[str, Any],
        context: core.QgsProcessingContext,
        feedback: core.QgsProcessingFeedback,
    ) -> dict[str, str]:
        python, fields = self._python(feedback), self._job.fields
        try:
            given = {f.name: arguments_of(f, self, values, context, feedback) for f in fields}
        except CancelledError:
            return {}
        targets = {
            field.name: Path(str(path))
            for field in fields
            if field.kind == NEW_BANK
            for _, path in given[field.name]
        }
        if self._job.has_folder:
            out = Path(self.parameterAsString(values, OUTPUT, context))
            targets[OUTPUT] = out.expanduser().resolve()
            given[OUTPUT] = [("--out", str(targets[OUTPUT]))]
        written = list(targets.values())
        replaced = written if given["OVERWRITE"] else []
        project = context.project() or core.QgsProject.instance()
        self._refuse_to_replace_inputs(replaced, values, context)
        self._warn_of_unsaved_files(given, project, feedback)
        arguments = command_line(self._job.command, [p for pairs in given.values() for p in pairs])
        feedback.pushCommandInfo(" ".join(["ntdgeo", *arguments]))
        with result_layers.files_let_go(replaced, project, feedback):
            try:
                if not child.run(python, arguments, written, feedback):
                    return {}
            except core.QgsProcessingException as error:
                raise core.QgsProcessingException(self._with_labels(str(error))) from None
        self._results = {name: str(path) for name, path in targets.items()}
        if self._job.has_folder:
            self._collect(targets[OUTPUT], self.parameterAsBoolean(values, LOAD, context))
            feedback.pushInfo(
                f"The report is in the Results Viewer, and at {self._results[REPORT]}"
            )
        return self._results

    def postProcessAlgorithm(
        self, context: core.QgsProcessingContext, feedback: core.QgsProcessingFeedback
    ) -> dict[str, str]:
        """Runs on the main thread, where the project may be changed."""
        for definition in reversed(self._definitions) if context.project() else ():
            if problem := result_layers.load_definition(definition, context.project()):
                feedback.reportError(f"{definition} could not be loaded: {problem}")
        return self._results

    def _python(self, feedback: core.QgsProcessingFeedback) -> Path:
        try:
            found = installation.find(ProcessingConfig.getSetting(installation.FOLDER_SETTING))
        except installation.NotInstalledError as error:
            on_main_thread(lambda: self._offer_setup("It must be set up before its tools can run."))
            raise core.QgsProcessingException(str(error)) from None
        if found.is_other_build:
            on_main_thread(
                lambda: self._offer_setup("It is not the one that came with the plugin.")
            )
            feedback.pushWarning(
                f"The ntdgeo of {found.python} is not the one that came with this plugin, so it "
                f"may lack options or corrections. Choose {installation.SETUP_PLACE}."
            )
        return found.python

    def _refuse_to_replace_inputs(
        self, replaced: list[Path], values: dict[str, Any], context: core.QgsProcessingContext
    ) -> None:
        """ntdgeo refuses this too, but cannot know where a copy came from."""
        earlier = result_layers.written_files(replaced)
        for field in self._job.fields if earlier else ():
            for file in map(file_of, layers_of(field, self, values, context)):
                if file in earlier:
                    raise core.QgsProcessingException(
                        f"Replacing this output would delete the input {file}. Choose another."
                    )

    def _warn_of_unsaved_files(
        self,
        given: dict[str, Arguments],
        project: core.QgsProject,
        feedback: core.QgsProcessingFeedback,
    ) -> None:
        """Some inputs are chosen as files, and may also be open as layers."""
        names = [field.name for field in self._job.fields if field.kind in (FILE, FILES)]
        files = {Path(str(path)).resolve() for name in names for _, path in given[name]}

        def unsaved() -> list[str]:
            layers = [layer for layer in project.mapLayers().values() if layer.isEditable()]
            return [each.name() for each in layers if each.isModified() and file_of(each) in files]

        for name in on_main_thread(unsaved) if files else ():
            feedback.pushWarning(
                f"{name} is read from its file, without your unsaved edits. "
                "To use them, save them and run again."
            )

    def _with_labels(self, message: str) -> str:
        """ntdgeo's messages name flags, which a dialog does not show."""
        flags = set(re.findall(r"--[a-z-]+", message))
        labels = [
            f"{f.flag} is '{f.label.partition(' (if not')[0]}'{', under Advanced' * f.is_advanced}"
            for f in self._job.fields
            if f.flag in flags and not f.role
        ]
        return f"{message}\nIn this dialog, {'; '.join(labels)}." if labels else message

    def _collect(self, out: Path, is_loaded: bool) -> None:
        self._results[REPORT] = str(out / "report.html")
        for name, (_, file) in self._job.outputs.items():
            if (out / file).is_file():
                layer = f"|layername={Path(file).stem}" if file.endswith(".gpkg") else ""
                self._results[name] = f"{out / file}{layer}"
        definitions = [out / name for name in self._job.definitions]
        self._definitions = [file for file in definitions if is_loaded and file.is_file()]
