"""`demo`: every job, on the synthetic sample country."""

import json
from collections.abc import Iterable
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ntdgeo.commands import options_of
from ntdgeo.commands.demo.options import DemoOptions
from ntdgeo.commands.results import Result
from ntdgeo.commands.run import Run, command
from ntdgeo.products.earlier_run import RUN_FILE
from ntdgeo.products.output_folder import OutputFolder
from ntdgeo.products.prose import Prose
from ntdgeo.products.qgis_styles import combined_qlr
from ntdgeo.products.report import Report, ReportFigure
from ntdgeo.runtime.progress import Advance, Listener, Outcome, current_listener, listening
from ntdgeo.runtime.scratch import ScratchFolder
from ntdgeo.runtime.side_processes import SideProcesses
from ntdgeo.runtime.wording import translated
from ntdgeo.sample.files import write_sample

_CREDIT = "Synthetic sample data: no real place"
_LAYERS = "layers.qlr"
# The figure that stands for each job in the gallery, and the paragraphs of its answer beside it.
_PREVIEWS = {
    "assess": ("next_step", 2),
    "geostat": ("prevalence", 1),
    "project": ("recommended_scenario", 1),
    "breakpoints": ("breakpoints", 1),
    "freedom": ("status", 1),
    "plan": ("trade_offs", 1),
    "microfoci": ("detection_probability", 1),
    "followup": ("followup", 1),
    "feasibility": ("status", 1),
    "schisto": ("campaign_burden", 1),
}


def _jobs(sample: Path) -> dict[str, dict[str, Any]]:
    """Each command's options. Sizes are well below the defaults, to be quick."""
    districts = {"boundaries": sample / "districts.gpkg"}
    surveys, people = {"surveys": sample / "surveys.csv"}, {"population": sample / "population.tif"}
    one_district = districts | {"where": "name=Dry Plains", "villages": sample / "villages.gpkg"}
    protocols = {"radius_km": 2, "intensity": 6, "primary_pct": [3, 9, 12], "threshold": [1, 3]}
    baseline = {"prevalence": sample / "prevalence_draws.tif", "simulations": 5000}
    programme = {
        "surveys": sample / "programme_surveys.csv",
        "history": sample / "history.csv",
        "nets": sample / "nets.csv",
        "villages": sample / "villages.gpkg",
    }
    quick = {"families": 3, "draws": 100, "years": 5, "scenario": "annual80"}
    return {
        "assess": programme | people | districts | quick,
        "geostat": surveys | districts | {"where": "year=2012", "indicator": "mf", "draws": 100},
        "project": people | districts | baseline,
        "breakpoints": surveys | districts | {"draws": 20_000},
        "freedom": surveys | districts | {"village_size": 1000},
        "plan": surveys | {"sites": 24},
        "microfoci": people | one_district | protocols | {"replicates": 200},
        "followup": {"people": sample / "people.csv", "results": sample / "followup_results.csv"},
        "feasibility": districts | {"series": sample / "burdens.csv"},
        "schisto": {"runs": 0, "seed": 1},  # no runs, so another seed would draw a warning
    }


class _ProgressOnly(Listener):
    """Each job's notes and warnings are in its own report."""

    def __init__(self, job: str, shown_by: Listener) -> None:
        self._job, self._shown_by = job, shown_by

    def stage(self, title: str, total: float) -> AbstractContextManager[Advance]:
        return self._shown_by.stage(f"{self._job}: {title}", total)

    def warning(self, message: str) -> None:
        return None


@command(DemoOptions)
def demo(options: DemoOptions, run: Run) -> Result[dict[str, Any]]:
    """Run every job on a synthetic country. The summary holds each job's own, by name."""
    shared: dict[str, object] = {"seed": options.seed, "workers": options.workers}
    if run.products is None:
        folder, scratch = None, ScratchFolder()
        sample = scratch.path / "sample"
    else:
        folder = run.products.folder
        sample = folder.staging / "sample"
        shared["credit"] = run.products.given_credit = _CREDIT
    with (
        closing(SideProcesses(options.workers, __name__)) as side,
        listening(run.log.listener),
    ):
        write_sample(sample)
        jobs, tasks = _jobs(sample), {}
        for name, given in jobs.items():
            taken = {key: shared[key] for key in shared.keys() & options_of(name).declared}
            out = {"out": folder and folder.staging / name}
            tasks[name] = side.submit(partial(_run_job, name, taken | given | out))
        results = {name: side.answer(task) for name, task in tasks.items()}
    summary = {name: result.summary for name, result in results.items()}
    report = Prose("demo", assess=jobs["assess"]).report()
    if folder is not None:
        for name in jobs:
            _record_final_paths(folder, name)
        report = _with_gallery(report, results, folder)
        _write_layers(report.title, results, folder)
    return Result(**run.finish(summary, report))


def _run_job(name: str, options: dict[str, Any]) -> Outcome:
    job = getattr(import_module(f"ntdgeo.commands.{name}.command"), name)
    with listening(_ProgressOnly(name, current_listener(quiet=True))):
        result = job(**options)
    return Outcome(result.answer, result.summary, result.out)


def _with_gallery(report: Report, results: dict[str, Outcome], folder: OutputFolder) -> Report:
    links, previews = {}, {}
    for job, result in results.items():
        (figure, paragraphs), page = _PREVIEWS[job], f"{job}/report.html"
        png = (folder.staging / job / "maps" / f"{figure}.png").read_bytes()
        links[translated(options_of(job).question())] = page
        previews[page] = ReportFigure(f"ntdgeo {job}", " ".join(result.answer[:paragraphs]), png)
    return replace(report, links=links, previews=previews)


def _write_layers(title: str, jobs: Iterable[str], folder: OutputFolder) -> None:
    files = {job: folder.staging / job / _LAYERS for job in jobs}
    texts = {job: file.read_text(encoding="utf-8") for job, file in files.items() if file.is_file()}
    folder.path(_LAYERS).write_text(combined_qlr(title, texts), encoding="utf-8", newline="\n")


def _record_final_paths(folder: OutputFolder, job: str) -> None:
    """A job ran inside the unfinished folder, whose name will not last."""
    record = folder.staging / job / RUN_FILE
    unfinished, final = (
        json.dumps(str(path), ensure_ascii=False)[1:-1] for path in (folder.staging, folder.target)
    )
    record.write_text(
        record.read_text(encoding="utf-8").replace(unfinished, final), encoding="utf-8"
    )
