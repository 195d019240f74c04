"""One Processing algorithm for each job."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis import core

from . import child, layers
from .fields import Job
from .installation import FOLDER_SETTING, NotInstalledError, find_python
from .parameters import arguments_of, command_line, parameter_of

OUTPUT, REPORT, LOAD = "OUTPUT", "REPORT", "LOAD"


class Algorithm(core.QgsProcessingAlgorithm):
    """Builds a command line from the dialog, runs it, and loads what it wrote."""

    def __init__(self, job: Job) -> None:
        super().__init__()
        self._job = job
        self._results: dict[str, str] = {}
        self._definitions: list[Path] = []

    def createInstance(self) -> Algorithm:
        return Algorithm(self._job)

    def name(self) -> str:
        return self._job.name or self._job.command

    def displayName(self) -> str:
        return self._job.title

    def shortHelpString(self) -> str:
        return self._job.help

    def initAlgorithm(self, configuration: Any = None) -> None:
        for field in self._job.fields:
            self.addParameter(parameter_of(field))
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
        try:
            python = find_python(ProcessingConfig.getSetting(FOLDER_SETTING))
        except NotInstalledError as error:
            raise core.QgsProcessingException(str(error)) from error
        out = Path(self.parameterAsString(values, OUTPUT, context)).resolve()
        pairs = [
            pair
            for field in self._job.fields
            for pair in arguments_of(field, self, values, context)
        ]
        arguments = command_line(self._job.command, [*pairs, ("--out", str(out))])
        feedback.pushCommandInfo(" ".join(["ntdgeo", *arguments]))
        if not child.run(python, arguments, out, feedback):
            return {}
        self._results = {OUTPUT: str(out), REPORT: str(out / "report.html")}
        for name, (_, file) in self._job.outputs.items():
            if (out / file).is_file():
                layer = f"|layername={Path(file).stem}" if file.endswith(".gpkg") else ""
                self._results[name] = f"{out / file}{layer}"
        if self.parameterAsBoolean(values, LOAD, context):
            self._definitions = [
                out / name for name in self._job.definitions if (out / name).is_file()
            ]
        feedback.pushInfo(f"The report is in the Results Viewer, and at {out / 'report.html'}")
        return self._results

    def postProcessAlgorithm(
        self, context: core.QgsProcessingContext, feedback: core.QgsProcessingFeedback
    ) -> dict[str, str]:
        """Runs on the main thread, where the project may be changed."""
        for definition in reversed(self._definitions) if context.project() else ():
            if problem := layers.load_definition(definition, context.project()):
                feedback.reportError(f"{definition} could not be loaded: {problem}")
        return self._results
