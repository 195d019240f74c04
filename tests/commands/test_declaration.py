import dataclasses
import inspect
import subprocess
import sys
import typing

import numpy as np
import pandas as pd
import pytest

import ntdgeo
from ntdgeo.cli.main import main
from ntdgeo.commands import COMMANDS, options_of
from ntdgeo.commands.run import command
from ntdgeo.engine.microfoci.demography import TARGET_GROUPS, TESTS
from ntdgeo.engine.projection.bank import BASELINE_COLUMNS
from ntdgeo.engine.projection.windows import ESTIMATORS
from ntdgeo.models.epifil import parameters as epifil
from ntdgeo.models.schisto.fitting import LIKELIHOODS
from ntdgeo.models.transfil.constants import DRUGS, VECTORS
from ntdgeo.options import kinds
from ntdgeo.options.declaration import advanced, given, option
from ntdgeo.options.shared import OutputOptions
from qgis_plugin.jobs import JOBS
from tests.builders import run_cli, write_raster
from tests.places import ROOT, SAMPLE

SURVEYS = pd.DataFrame(
    {"village": ["A"], "year": 2020, "indicator": "mf", "examined": 400, "positive": 0}
)


class ToyOptions(OutputOptions):
    """Synthetic."""

    drug: str | None = option(None, kinds.choice({"IA": "two drugs", "IDA": "three"}), unset="IA")
    """The drugs."""
    years: int | typing.Sequence[int] = advanced(
        (5,), kinds.repeated(kinds.whole_number(1, 9)), given("drug")
    )
    """Years of treatment."""


@command(ToyOptions)
def toy(options: ToyOptions, run) -> tuple:
    """Give back what the body receives."""
    return options, run.log.warnings


def test_the_body_gets_checked_and_frozen_options():
    options, warnings = toy(drug=" ida", years=np.array([2, 3]))
    assert (options.drug, options.years, warnings) == ("IDA", (2, 3), [])
    with pytest.raises(dataclasses.FrozenInstanceError):
        options.drug = "IA"
    with pytest.raises(
        ntdgeo.InputError, match="--years must be a whole number from 1 to 9, not 10"
    ):
        toy(drug="IA", years=10)
    with pytest.raises(TypeError, match="unexpected keyword argument 'drugs'"):
        toy(drugs="IA")


def test_an_option_left_at_its_default_is_never_idle():
    assert toy(years=5)[1] == toy(drug=None)[1] == []
    assert toy(years=4)[1] == ["--years has no effect here: it applies only with --drug."]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_reaches_every_reader(name):
    function, declared = getattr(ntdgeo, name), options_of(name).declared
    assert list(inspect.signature(function).parameters) == list(declared)
    assert set(typing.get_type_hints(function)) == {*declared, "return"}
    reference = run_cli("--reference").output.split(f"## `{name}`")[1].split("## ")[0]
    helps = [function.__doc__, run_cli(name, "--help").output, reference]
    helps = ["".join(text.split()) for text in helps]
    dialogs = [job for job in JOBS if job.command == name]
    flags = {field.flag.lstrip("-").replace("-", "_") for job in dialogs for field in job.fields}
    for key, each in declared.items():
        opening = "".join(each.help.split("--")[0].split())
        assert all(opening in text for text in helps), key
        assert not dialogs or (key in flags) == each.in_dialog, key


@pytest.mark.parametrize("name", COMMANDS)
def test_needs_name_real_options_and_defaults_pass_their_own_checks(name):
    declaration = options_of(name)
    required = [p.name for p in main.commands[name].params if p.required and p.name != "out"]
    options = declaration(**dict.fromkeys(required, "file"))
    for each in declaration.declared.values():
        for need in filter(lambda need: need.is_met, each.needs):
            need.is_met(options)
        if each.name not in required and each.default is not None:
            assert each.kind.check(each.flag, each.default) == each.default
    assert list(options.idle()) == []


@pytest.mark.parametrize(
    ("name", "key", "known"),
    [
        ("project", "drug", DRUGS),
        ("project", "vector", VECTORS),
        ("project", "estimator", ESTIMATORS),
        ("project", "indicator", BASELINE_COLUMNS),
        ("breakpoints", "vector", epifil.VECTORS),
        ("microfoci", "test", TESTS),
        ("microfoci", "ages", TARGET_GROUPS),
        ("schisto", "likelihood", LIKELIHOODS),
    ],
)
def test_the_choices_are_those_that_the_method_knows(name, key, known):
    assert set(options_of(name).declared[key].kind.choices) == set(known)


@pytest.mark.parametrize(
    ("name", "first", "idle", "when"),
    [
        ("freedom", SURVEYS, {"prior_free": 0.3}, "with --method martin2007"),
        ("freedom", SURVEYS, {"indicator": "antigen"}, "to rows that name no test"),
        (
            "freedom",
            SURVEYS.assign(village_size=500),
            {"village_size": 900},
            "to community surveys",
        ),
        ("freedom", SURVEYS, {"credit": "Ministry"}, "when a report is written"),
        ("freedom", SURVEYS, {"overwrite": True}, "with --out"),
        ("feasibility", SAMPLE / "burdens.csv", {"kappa": 0.3}, "to prevalence"),
        ("project", None, {"dense": "exclude"}, "with --population"),
        ("project", None, {"max_simulations": 50}, "with --target-ess"),
    ],
)
def test_an_idle_option_is_warned_of_and_indeed_changes_nothing(
    name, first, idle, when, toy_bank, tmp_path
):
    others = {"bank": toy_bank} if name == "project" else {}
    first = write_raster(tmp_path / "a.tif", [[0.1]]) if first is None else first
    plain, warned = (getattr(ntdgeo, name)(first, **others, **more) for more in ({}, idle))
    (warning,) = set(warned.warnings) - set(plain.warnings)
    flag = "--" + next(iter(idle)).replace("_", "-")
    assert warning.startswith(f"{flag} has no effect here: it applies only {when}")
    assert warned.summary == plain.summary


def test_an_option_that_acts_is_not_warned_of():
    rows = SURVEYS.drop(columns="indicator")
    result = ntdgeo.freedom(
        rows, method="martin2007", prior_free=0.3, indicator="mf", village_size=900
    )
    assert not any("no effect" in warning for warning in result.warnings)


def test_the_plugin_is_built_without_any_library():
    """Users build its zip with a bare Python."""
    subprocess.run(
        [sys.executable, "-S", "-m", "ntdgeo.cli.reference"],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )


def test_a_labelled_series_keeps_its_labels():
    by_series, by_dictionary = (
        ntdgeo.freedom(SAMPLE / "surveys.csv", threshold=kind({"antigen": 0.05}), quiet=True)
        for kind in (pd.Series, dict)
    )
    assert by_series.summary == by_dictionary.summary


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("project", "estimator", None),
        ("project", "map_year", ""),
        ("plan", "indicator", False),
        ("simulate", "population_sd", 0),
        ("simulate", "replicates", 1.0),
    ],
)
def test_a_blank_value_leaves_an_option_out(name, key, value):
    declaration = options_of(name)
    needed = {"prevalence": "map.tif"} if name == "project" else {}
    options = declaration(**needed, **{key: value}).checked()
    assert getattr(options, key) == declaration.declared[key].default


def test_an_empty_choice_is_warned_of():
    assert "--indicator is empty" in ntdgeo.plan(indicator="", quiet=True).warnings[0]
