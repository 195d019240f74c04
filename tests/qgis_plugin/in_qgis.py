"""Runs inside QGIS's Python: use the installed plugin as an analyst would, and report as JSON.

Arguments: the plugins folder, ntdgeo's environment, a folder that holds `sample`, and a case.
"""

import json
import os
import sys
import time
from pathlib import Path

from qgis import core

PLUGINS, ENVIRONMENT, FOLDER = map(Path, sys.argv[1:4])
SAMPLE = FOLDER / "sample"
application = core.QgsApplication([], False)
application.initQgis()
sys.path += [str(Path(core.QgsApplication.pkgDataPath()) / "python" / "plugins"), str(PLUGINS)]

import ntdgeo_qgis  # noqa: E402
import processing  # noqa: E402
from processing.core.Processing import Processing  # noqa: E402
from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402

Processing.initialize()
plugin = ntdgeo_qgis.classFactory(None)
plugin.initProcessing()
ProcessingConfig.setSettingValue("NTDGEO_ENVIRONMENT", str(ENVIRONMENT))
# What QGIS's launchers leave behind on Windows and macOS.
os.environ.update(
    PYTHONHOME=sys.prefix, PYTHONPATH=os.pathsep.join(sys.path), PYTHONEXECUTABLE=sys.executable
)
os.environ.update(PROJ_LIB="/usr/share/proj", PROJ_DATA="/usr/share/proj")
project = core.QgsProject.instance()
command_line = ntdgeo_qgis.algorithm.command_line


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancel_at=None):
        super().__init__()
        self.warnings, self.percents, self.cancel_at, self.cancelled = [], [], cancel_at, None
        self.progressChanged.connect(self.percents.append)

    def pushWarning(self, message):
        self.warnings.append(message)

    def setProgressText(self, stage):
        if self.cancel_at and stage.startswith(self.cancel_at):
            self.cancelled = time.monotonic()
            self.cancel()


def run(name, feedback=None, out=None, has_report=False, **values):
    """Drawing takes most of a small job's time, and the plugin has no part in it."""
    more = [] if has_report else [("--no-report", None)]
    ntdgeo_qgis.algorithm.command_line = lambda job, pairs: command_line(job, [*pairs, *more])
    project.layerTreeRoot().removeAllChildren()
    context, feedback = core.QgsProcessingContext(), feedback or Feedback()
    context.setProject(project)
    values = {
        key: str(value) if isinstance(value, Path) else value for key, value in values.items()
    }
    out = FOLDER / (out or name)
    try:
        results = processing.run(
            f"ntdgeo:{name}", {**values, "OUTPUT": str(out)}, context=context, feedback=feedback
        )
    except core.QgsProcessingException as error:
        return {"error": str(error)}
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    return {
        "results": results,
        "groups": [group.name() for group in project.layerTreeRoot().children()],
        "renderers": [
            layer.renderer().type() if layer and layer.isValid() else None for layer in layers
        ],
        "warnings": feedback.warnings,
        "progress_steps": len(feedback.percents),
    }


def every_algorithm():
    districts, surveys = SAMPLE / "districts.gpkg", SAMPLE / "surveys.csv"
    found = {
        "ids": [
            a.name()
            for a in core.QgsApplication.processingRegistry().providerById("ntdgeo").algorithms()
        ]
    }
    feedback = Feedback(cancel_at="assess: ")  # test_demo.py runs it all, and loads its layers
    run("demo", feedback, has_report=True)
    found["demo"] = {"began": feedback.cancelled is not None}
    found["inspect"] = run("inspect", has_report=True, FILE=SAMPLE / "history.csv")
    found["assess"] = run(
        "assess",
        SURVEYS=SAMPLE / "programme_surveys.csv",
        HISTORY=[str(SAMPLE / f"rounds; {part}.csv") for part in ("Riverside", "others")],
        BOUNDARIES=districts,
        SCENARIO="none",
        YEARS=1,
        RESOLUTION_KM=15,
        FAMILIES=1,
        DRAWS=20,
    )
    found["geostat"] = run(
        "geostat",
        SURVEYS=surveys,
        WHERE="year=2012",
        INDICATOR=1,
        BOUNDARIES=districts,
        DRAWS=40,
        RESOLUTION_KM=10,
    )
    draws = found["geostat"]["results"]["PREVALENCE_DRAWS"]
    found["project"] = run(
        "project",
        PREVALENCE=draws,
        POPULATION=SAMPLE / "population.tif",
        BOUNDARIES=districts,
        NAME_FIELD="code",
        SCENARIO="none; annual80",
        SIMULATIONS=200,
    )
    found["breakpoints"] = run("breakpoints", SURVEYS=surveys, DRAWS=6000)
    found["freedom"] = run(
        "freedom",
        SURVEYS=surveys,
        BOUNDARIES=districts,
        BREAKPOINTS=found["breakpoints"]["results"]["BREAKPOINTS"],
    )
    one_district = core.QgsVectorLayer(str(districts), "one district")
    one_district.setSubsetString("name = 'Midlands'")
    found["microfoci"] = run(
        "microfoci",
        VILLAGES=SAMPLE / "villages.gpkg",
        POPULATION=SAMPLE / "population.tif",
        BOUNDARIES=one_district,
        PRIMARY_PCT="1; 2",
        REPLICATES=40,
    )
    found["followup"] = run(
        "followup",
        PEOPLE=SAMPLE / "people.csv",
        RESULTS=SAMPLE / "followup_results.csv",
    )
    found["feasibility"] = run("feasibility", SERIES=SAMPLE / "burdens.csv", BOUNDARIES=districts)
    found["feasibilitymaps"] = run(
        "feasibilitymaps",
        SERIES=SAMPLE / "yearly.tif",
        START_YEAR=2010,
        COVERAGE=0.65,
        EFFICACY=0.9,
    )
    return found


def kinds_of_layer():
    whole = core.QgsVectorLayer(str(SAMPLE / "districts.gpkg"), "districts")
    filtered = whole.clone()
    filtered.setSubsetString("name LIKE '%Lake'")
    selected = whole.clone()
    selected.selectByExpression("name IN ('Capital', 'Midlands', 'Old Port')")
    project.addMapLayer(selected, False)
    in_memory = whole.materialize(core.QgsFeatureRequest().setLimit(4))
    points = core.QgsVectorLayer(
        f"{(SAMPLE / 'surveys.csv').as_uri()}?xField=longitude&yField=latitude&crs=EPSG:4326",
        "s",
        "delimitedtext",
    )
    rows = core.QgsVectorLayer(str(SAMPLE / "surveys.csv"), "rows")
    rows.setSubsetString("year = '2022'")
    cases = {
        "filtered": (points, filtered),
        "selected": (rows, core.QgsProcessingFeatureSourceDefinition(selected.id(), True)),
        "memory": (points.materialize(core.QgsFeatureRequest()), in_memory),
        "sublayer": (SAMPLE / "surveys.csv", f"{SAMPLE / 'two layers.gpkg'}|layername=five"),
    }
    return {
        name: run(
            "freedom", out=name, SURVEYS=surveys, BOUNDARIES=units, POSITIVE_COLUMN="positive"
        )
        for name, (surveys, units) in cases.items()
    }


def failures():
    draws, feedback = SAMPLE / "prevalence_draws.tif", Feedback(cancel_at="Simulating")
    run("project", feedback, PREVALENCE=draws, SIMULATIONS=500_000)
    found = {"cancel_seconds": time.monotonic() - feedback.cancelled}
    found["children"] = [
        pid
        for task in Path("/proc/self/task").iterdir()
        for pid in (task / "children").read_text().split()
    ]
    found["bad input"] = run("project", PREVALENCE=draws, SCENARIO="annual329")
    ProcessingConfig.setSettingValue("NTDGEO_ENVIRONMENT", str(SAMPLE))
    found["missing"] = run("demo")
    return found


print("\n" + json.dumps(globals()[sys.argv[4]]()), flush=True)
os._exit(0)  # QGIS can crash while Python tears it down
