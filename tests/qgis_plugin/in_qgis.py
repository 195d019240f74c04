"""Runs inside QGIS's Python: use the installed plugin as an analyst would, and report as JSON.

Its argument is the folder that test_in_qgis.py fills.
"""

import json
import os
import shutil
import sys
import time
import traceback
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from osgeo import gdal
from qgis import core, gui
from qgis.PyQt import QtCore, QtNetwork, QtWidgets

FOLDER = Path(sys.argv[1])
SAMPLE = FOLDER / "sample"
application = core.QgsApplication([], True)
application.initQgis()
sys.path.append(str(Path(core.QgsApplication.pkgDataPath()) / "python" / "plugins"))
sys.path.append(str(FOLDER / "plugins"))

import ntdgeo_qgis  # noqa: E402
import processing  # noqa: E402
from processing.core.ProcessingConfig import ProcessingConfig  # noqa: E402

window, bar = QtWidgets.QMainWindow(), gui.QgsMessageBar()
iface = mock.Mock(mainWindow=lambda: window, messageBar=lambda: bar)
plugin = ntdgeo_qgis.classFactory(iface)
ProcessingConfig.initialize()
plugin.initGui()
SETTING = "NTDGEO_ENVIRONMENT"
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
        self.warnings, self.errors, self.percents = [], [], []
        self.cancel_at, self.cancelled = cancel_at, None
        self.progressChanged.connect(self.percents.append)

    def pushWarning(self, message):
        self.warnings.append(message)

    def reportError(self, message, fatalError=False):
        self.errors.append(message)

    def setProgressText(self, stage):
        if self.cancel_at and stage.startswith(self.cancel_at):
            self.cancelled = time.monotonic()
            self.cancel()


def run(name, feedback=None, out=None, has_report=False, is_added=False, **values):
    """In a thread, as a dialog does. Drawing is slow, and the plugin has no part in it."""
    more = [] if has_report else [("--no-report", None)]
    ntdgeo_qgis.algorithm.command_line = lambda job, pairs: command_line(job, [*pairs, *more])
    if not is_added:
        project.layerTreeRoot().removeAllChildren()
    context, feedback = core.QgsProcessingContext(), feedback or Feedback()
    context.setProject(project)
    values = {
        key: str(value) if isinstance(value, Path) else value for key, value in values.items()
    }
    values["OUTPUT"] = str(FOLDER / (out or name))
    algorithm = core.QgsApplication.processingRegistry().algorithmById(f"ntdgeo:{name}")
    is_accepted, why = algorithm.checkParameterValues(values, context)
    assert is_accepted, why
    task = core.QgsProcessingAlgRunnerTask(algorithm, values, context, feedback)
    loop, results = QtCore.QEventLoop(), {}
    task.executed.connect(lambda _, given: (results.update(given), loop.quit()))
    core.QgsApplication.taskManager().addTask(task)
    loop.exec()
    if feedback.errors:
        return {"error": "\n".join(feedback.errors), "warnings": feedback.warnings}
    layers = [node.layer() for node in project.layerTreeRoot().findLayers()]
    return {
        "results": results,
        "groups": [group.name() for group in project.layerTreeRoot().children()],
        "renderers": [
            layer.renderer().type() if layer.isValid() and layer.renderer() else None
            for layer in layers
        ],
        "warnings": feedback.warnings,
        "progress_steps": len(feedback.percents),
    }


@contextmanager
def own_process():
    """Most jobs are relayed to the tests' process. These start ntdgeo as a user's would."""
    with mock.patch.object(ProcessingConfig.settings[SETTING], "value", str(FOLDER / "real")):
        yield


def every_algorithm():
    districts, surveys = SAMPLE / "districts.gpkg", SAMPLE / "surveys.csv"
    found = {
        "ids": [
            a.name()
            for a in core.QgsApplication.processingRegistry().providerById("ntdgeo").algorithms()
        ]
    }
    found["demo"] = run("demo", has_report=True, SEED=20261221123)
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
    found["simulate"] = run("simulate", out="bank.csv", has_report=True, SIMULATIONS=10, YEARS=1)
    found["schisto"] = run("schisto", YEARS=4, RUNS=0, BANK=FOLDER / "worms.npz", SIMULATIONS=10)
    found["plan"] = run("plan", VILLAGE_SIZE=1000, YEARS=2)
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
    with own_process():
        rounds = {"START_YEAR": 2010, "COVERAGE": 0.65, "EFFICACY": 0.9}
        found["feasibilitymaps"] = run("feasibilitymaps", SERIES=SAMPLE / "yearly.tif", **rounds)
    return found


def kinds_of_vector_layer():
    whole = core.QgsVectorLayer(str(SAMPLE / "districts.gpkg"), "districts")
    filtered = whole.clone()
    filtered.setSubsetString("name LIKE '%Lake'")
    selected = whole.clone()
    selected.selectByExpression("name IN ('Capital', 'Midlands', 'Old Port')")
    project.addMapLayer(selected, False)
    unselected = project.addMapLayer(whole.clone(), False)
    in_memory = whole.materialize(core.QgsFeatureRequest().setLimit(4))
    points = core.QgsVectorLayer(
        f"{(SAMPLE / 'surveys.csv').as_uri()}?xField=longitude&yField=latitude&crs=EPSG:4326",
        "s",
        "delimitedtext",
    )
    rows = core.QgsVectorLayer(str(SAMPLE / "surveys.csv"), "rows")
    rows.setSubsetString("year = '2022'")
    few, two_layers = SAMPLE / "few.csv", SAMPLE / "two layers.gpkg"
    edited = core.QgsVectorLayer(f"{two_layers}|layername=five", "edited")
    edited.startEditing()
    edited.deleteFeature(5)
    encoded = core.QgsVectorLayer(str(SAMPLE / "cyrillic.shp"), "encoded")
    encoded.setProviderEncoding("windows-1251")
    few_in_memory = core.QgsVectorLayer(str(few), "few").materialize(core.QgsFeatureRequest())
    table = core.QgsVectorLayer(str(SAMPLE / "cyrillic.csv"), "table")
    table.setProviderEncoding("KOI8-U")
    unplaced = core.QgsVectorLayer(
        points.source().replace("surveys.csv", "unplaced.csv"), "u", "delimitedtext"
    )
    unplaced.setSubsetString("village <> 'Village 002'")
    cases = {
        "filtered": (points, filtered),
        "selected": (rows, core.QgsProcessingFeatureSourceDefinition(selected.id(), True)),
        "memory": (points.materialize(core.QgsFeatureRequest()), in_memory),
        "sublayer": (few_in_memory, f"{two_layers}|layername=five"),
        "numbered": (few, f"{two_layers}|layerid=1"),
        "zipped": (few, core.QgsVectorLayer(f"/vsizip/{SAMPLE / 'units.zip'}/in/six.shp")),
        "edited": (few, edited),
        "encoded": (table, encoded),
        "unplaced": (unplaced, whole),
        "none selected": (few, core.QgsProcessingFeatureSourceDefinition(unselected.id(), True)),
    }
    return {
        name: run(
            "freedom",
            out=name,
            SURVEYS=surveys,
            BOUNDARIES=units,
            POSITIVE_COLUMN="positive",
            LOAD=False,
        )
        for name, (surveys, units) in cases.items()
    }


def kinds_of_raster_layer():
    def layer(source):
        return core.QgsRasterLayer(str(source), "map")

    assigned = layer(SAMPLE / "no crs.tif")
    assigned.setCrs(core.QgsCoordinateReferenceSystem("EPSG:4326"))
    assigned.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(0, 0)])
    for name in ("first", "second"):
        options = [f"RASTER_TABLE={name}", "APPEND_SUBDATASET=YES"]
        tiles, tif = str(SAMPLE / "tiles.gpkg"), str(SAMPLE / f"{name}.tif")
        gdal.Translate(tiles, tif, format="GPKG", creationOptions=options)
    gdal.Translate("/vsimem/map.tif", str(SAMPLE / "a.tif"))
    prevalence, people = (f'NETCDF:"{SAMPLE / "cube.nc"}":{name}' for name in ("prev", "people"))
    cases = {
        "netcdf": {"PREVALENCE": layer(prevalence), "POPULATION": layer(people)},
        "in zip": {"PREVALENCE": layer(f"/vsizip/{SAMPLE / 'maps.zip'}/in/second.tif")},
        "geopackage": {"PREVALENCE": layer(f"GPKG:{SAMPLE / 'tiles.gpkg'}:second")},
        "assigned": {"PREVALENCE": assigned},
        "no file": {"PREVALENCE": layer("/vsimem/map.tif")},
    }
    usual = {"BANK": SAMPLE / "toy.csv", "YEARS": 1, "LOAD": False}
    return {name: run("project", out=name, **usual, **values) for name, values in cases.items()}


def running_again():
    out, open_at_start, child_run = FOLDER / "again", [], ntdgeo_qgis.child.run

    def open_files():
        """What Windows would refuse to replace."""
        links = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
        return sorted({link for link in links if link.startswith(f"{out}/")})

    def watched(*arguments):
        open_at_start.append(open_files())
        return child_run(*arguments)

    def freedom(layer, **more):
        units = f"{SAMPLE / 'two layers.gpkg'}|layername={layer}"
        values = {"SURVEYS": SAMPLE / "few.csv", "BOUNDARIES": units, "OVERWRITE": True, **more}
        return run("freedom", out="again", is_added=True, **values)

    def units():
        return [each for each in project.mapLayers().values() if "/units.gpkg" in each.source()]

    def shown():
        layers = project.mapLayers()
        return {
            "layers": {
                key: [each.isValid(), each.source(), each.crs().authid(), style_of(each)]
                for key, each in layers.items()
            },
            "groups": len(project.layerTreeRoot().children()),
            "units": sorted({len(list(each.getFeatures())) for each in units()}),
            "notes": [row["note"] for row in notes.getFeatures()],
            "open": bool(open_files()),
        }

    def style_of(layer):
        is_raster = isinstance(layer, core.QgsRasterLayer)
        return layer.renderer() and (layer.opacity() if is_raster else layer.renderer().dump())

    project.clear()
    freedom("five")
    (out / "notes.csv").write_text("note,by\na note,me\n")
    notes = project.addMapLayer(core.QgsVectorLayer(str(out / "notes.csv"), "notes"))
    raster = shutil.copy(SAMPLE / "a.tif", out)
    project.addMapLayer(core.QgsRasterLayer(raster, "mine")).setOpacity(0.5)
    found = {"first": shown(), "unasked": freedom("one", OVERWRITE=False)}
    found["own_layers"] = [notes.id(), project.mapLayersByName("mine")[0].id()]
    edited = units()[0]
    edited.startEditing()
    edited.deleteFeature(1)
    found["unsaved"] = freedom("one")
    found["edits_are_kept"] = edited.isModified() and edited.featureCount() == 4
    edited.undoStack().undo()  # still in editing mode, with nothing to lose
    chosen = core.QgsProcessingFeatureSourceDefinition(edited.id(), featureLimit=2)
    found["own input"] = freedom("one", BOUNDARIES=chosen)
    with mock.patch.object(ntdgeo_qgis.child, "run", watched):
        assert "error" in freedom("one", CONFIDENCE=7)
        found["after_failure"] = shown()
        assert "error" not in (last := freedom("one")), last
    found |= {"last": shown(), "open_at_start": open_at_start}
    project.clear()
    return found


def failures():
    draws, feedback = SAMPLE / "prevalence_draws.tif", Feedback(cancel_at="Simulating")
    with own_process():
        run("project", feedback, out="failed", PREVALENCE=draws, SIMULATIONS=500_000)
    found = {"cancel_seconds": time.monotonic() - feedback.cancelled}
    found["children"] = [
        pid
        for task in Path("/proc/self/task").iterdir()
        for pid in (task / "children").read_text().split()
    ]
    found["bad input"] = run("project", out="failed", PREVALENCE=draws, SCENARIO="annual329")
    found["left"] = [path.name for path in FOLDER.iterdir() if "failed" in path.name]
    history = project.addMapLayer(core.QgsVectorLayer(str(SAMPLE / "history.csv"), "h"), False)
    history.startEditing()
    history.deleteFeature(1)
    found["unsaved file"] = run("inspect", out="unsaved", FILE=SAMPLE / "history.csv")
    return found


def setting_up():
    with mock.patch("os.access", return_value=False):  # a read-only folder, even for root
        ProcessingConfig.setSettingValue(SETTING, str(SAMPLE))
    found = {"missing": run("demo")}
    found["menu"] = [call.args[1].text() for call in iface.addPluginToMenu.call_args_list]
    button = bar.currentItem().findChild(QtWidgets.QPushButton)
    found["button"] = button.text()
    with mock.patch.object(processing, "createAlgorithmDialog") as create:
        button.click()
    found["opened"] = [call.args[0] for call in create.call_args_list]
    setup = ntdgeo_qgis.setup_algorithm
    kind = QtNetwork.QNetworkProxy.ProxyType.HttpProxy
    network = core.QgsNetworkAccessManager.instance()
    network.setFallbackProxyAndExcludes(
        QtNetwork.QNetworkProxy(kind, "127.0.0.1", 3128, "me", "p@ss"), [], []
    )
    found["proxy"] = list(set(setup._proxy_variables().values()))
    network.setFallbackProxyAndExcludes(QtNetwork.QNetworkProxy(), [], [])
    wheels, real = FOLDER / "wheels", FOLDER / "real" / "bin" / "python"
    os.environ["PIP_CONFIG_FILE"] = os.devnull
    os.environ.pop("PIP_FIND_LINKS", None)
    with mock.patch.object(setup, "carried_wheel", lambda: next(wheels.glob("ntdgeo-*"))):
        found["made"] = run("setup", WHEELS=wheels, PYTHON=real, FOLDER=FOLDER / "made")
    found["setting"] = ProcessingConfig.getSetting(SETTING)
    found["next job"] = run("plan", out="toy")
    plugin.unload()
    return found


ProcessingConfig.setSettingValue(SETTING, str(FOLDER / "relay"))
findings = {}
for case in (
    every_algorithm,
    kinds_of_vector_layer,
    kinds_of_raster_layer,
    running_again,
    failures,
    setting_up,
):
    try:
        findings[case.__name__] = case()
    except Exception:
        findings[case.__name__] = {"traceback": traceback.format_exc()}
print("\n" + json.dumps(findings), flush=True)
os._exit(0)  # QGIS can crash while Python tears it down
