"""`demo`: every job, on the synthetic sample country."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ntdgeo.io.run_log import FilePath
from ntdgeo.products.report import Report
from ntdgeo.progress import listening
from ntdgeo.sample.files import write_sample
from ntdgeo.workflows.project import project
from ntdgeo.workflows.run import Result, Run

_CREDIT = "Synthetic sample data: no real place"


def _project(sample: Path, **shared: Any) -> Result:
    return project(
        sample / "prevalence_draws.tif",
        population=sample / "population.tif",
        boundaries=sample / "districts.gpkg",
        **shared,
    )


_JOBS: dict[str, tuple[str, Callable[..., Result]]] = {
    "project": ("Where will treatment reach elimination, and when?", _project),
}


def demo(
    *,
    seed: int = 1,
    workers: int | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Result:
    """Run every job on a synthetic country. The summary holds each job's own, by name."""
    with (
        Run("demo", {**locals(), "credit": _CREDIT}) as run,
        tempfile.TemporaryDirectory() as scratch,
    ):
        folder = Path(scratch) if run.products is None else run.products.folder.staging
        write_sample(folder / "sample")
        results = {}
        with listening(run.log.listener):
            for name, (_, job) in _JOBS.items():
                job_folder = None if run.products is None else folder / name
                results[name] = job(
                    folder / "sample", seed=seed, workers=workers, credit=_CREDIT, out=job_folder
                )
        answer = ["Everything here is synthetic. The inputs are in the folder sample."]
        for result in results.values():
            answer += result.answer
        links = {
            f"{name}: {question}": f"{name}/report.html" for name, (question, _) in _JOBS.items()
        }
        report = Report("ntdgeo on a synthetic country", answer, (), (), (), (), links)
        return Result(
            **run.finish({name: result.summary for name, result in results.items()}, report)
        )
