"""The plugin's dialogs and its zip, which need no QGIS."""

import ast
import configparser
import io
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata

import pytest

import ntdgeo
from ntdgeo.cli.main import main
from ntdgeo.commands import COMMANDS
from qgis_plugin import fields
from qgis_plugin.jobs import JOBS
from tests.places import ROOT


def test_every_command_has_a_dialog_and_a_line_in_the_manual():
    assert {job.command for job in JOBS} == set(COMMANDS)
    page = (ROOT / "docs" / "qgis.md").read_text(encoding="utf-8")
    assert all(f"| {job.title} | `ntdgeo:{job.name or job.command}` |" in page for job in JOBS)


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.name or job.command)
def test_every_field_is_an_option_of_the_command_with_the_same_default(job):
    options = {flag: option for option in main.commands[job.command].params for flag in option.opts}
    assert len({field.name for field in job.fields}) == len(job.fields)
    for field in job.fields:
        assert {field.flag, field.layer_flag, field.crs_flag} - {""} <= set(options)
        option = options[field.flag]
        default = field.default
        assert not field.choices or default in field.choices.values(), field.flag
        assert default is None or default == option.default, field.flag
        assert option.multiple or field.kind not in (fields.LIST, fields.RASTERS, fields.FILES), (
            field.flag
        )


def test_the_zip_follows_the_plugin_repositorys_rules(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    (top,) = {name.split("/")[0] for name in files}
    assert top.isidentifier() and {
        f"{top}/{n}" for n in ("__init__.py", "metadata.txt", "LICENSE")
    } <= set(files)
    assert all(
        name.endswith((".py", "-none-any.whl", "/metadata.txt", "/dialogs.json", "/LICENSE"))
        for name in files
    )
    metadata = configparser.ConfigParser()
    metadata.read_string(files[f"{top}/metadata.txt"].decode())
    general = dict(metadata["general"])
    assert all(
        general[key]
        for key in (
            "name",
            "description",
            "about",
            "author",
            "email",
            "tracker",
            "repository",
            "homepage",
        )
    )
    assert (general["version"], general["qgisminimumversion"], general["qgismaximumversion"]) == (
        ntdgeo.__version__,
        "3.22",
        "4.99",
    )
    for name in (name for name in files if name.endswith(".py")):
        nodes = list(ast.walk(ast.parse(files[name], feature_version=(3, 9))))
        imported = [
            alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names
        ]
        imported += [
            node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level
        ]
        assert {module.split(".")[0] for module in imported} <= {
            "qgis",
            "processing",
            "osgeo",
            *sys.stdlib_module_names,
        }


def test_the_zip_carries_the_whole_package_and_is_built_by_a_bare_python(tmp_path):
    script, built = ROOT / "qgis_plugin" / "build_zip.py", tmp_path / "plugin.zip"
    subprocess.run([sys.executable, "-S", script, "--out", built], check=True)
    with zipfile.ZipFile(built) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".whl"))
        wheel = zipfile.ZipFile(io.BytesIO(archive.read(name)))
    source = {
        file.relative_to(ROOT).as_posix(): file.read_bytes()
        for file in (ROOT / "ntdgeo").rglob("[!.]*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert {n: wheel.read(n) for n in wheel.namelist() if n.startswith("ntdgeo/")} == source
    about = metadata.PathDistribution(
        zipfile.Path(wheel, f"ntdgeo-{ntdgeo.__version__}.dist-info/")
    )
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert about.requires == project["dependencies"]
    assert not any(library.startswith("ntdgeo") for library in about.requires)
    assert {entry.name: entry.value for entry in about.entry_points} == project["scripts"]
