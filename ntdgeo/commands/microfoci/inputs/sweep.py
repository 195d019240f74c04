"""Turning the options of `microfoci` into a sweep, before any slow work."""

from itertools import product

from ntdgeo.commands.microfoci.options import Levels, MicrofociOptions
from ntdgeo.engine.microfoci import protocols
from ntdgeo.engine.microfoci.demography import Demography, paper_demography
from ntdgeo.engine.microfoci.protocols import Foci, PrimarySample, Protocol
from ntdgeo.engine.microfoci.sweep import Sweep
from ntdgeo.errors import InputError
from ntdgeo.io.files.sources import TableSource
from ntdgeo.io.model_files.demography_files import read_demography
from ntdgeo.runtime.checks import check_number, check_whole_number, number_in, several
from ntdgeo.runtime.run_log import RunLog

_MOST_RESULTS = 20_000_000  # protocols times replicates, which are all held in memory


def read_sweep(options: MicrofociOptions, log: RunLog) -> Sweep:
    """Every combination of the options."""
    levels, replicates = options.levels(), options.replicates
    foci = [Foci(*each) for each in product(levels.foci, levels.radius_km, levels.intensity)]
    sweep = Sweep(foci, _protocols(levels, options, log))
    if (rows := len(sweep.foci) * len(sweep.protocols)) * replicates > _MOST_RESULTS:
        raise InputError(
            f"{rows:,} protocols at {replicates:,} replicates are too many: the limit is "
            f"{_MOST_RESULTS:,} results. Shorten the lists, or lower --replicates."
        )
    if "TAS" in levels.sampling:
        is_overruled = levels.sampling == ("TAS",) and (
            options.primary_pct is not None
            or (options.ages is not None and levels.ages != (protocols.TAS_AGES,))
        )
        (log.warn if is_overruled else log.note)(
            "A TAS tests {count:,} children aged 6-7, whatever --ages and "
            "--primary-pct say. For another cluster survey, use --sampling CS.",
            count=protocols.TAS_CHILDREN,
        )
    if levels.sampling != ("SRS",) and options.population is not None and options.villages is None:
        raise InputError("CS and TAS sample villages. Give --villages, or use --sampling SRS.")
    return sweep


def demography_for(sweep: Sweep, source: TableSource | None, log: RunLog) -> Demography:
    """`--demography`, or the paper's."""
    if source is None:
        log.note(
            "Ages and background prevalence are the paper's, with ICT 1% at ages 6-7. Detection "
            "depends strongly on the background: give your own with --demography."
        )
        return paper_demography()
    return read_demography(source, dict.fromkeys(each.test for each in sweep.protocols), log)


def _threshold_count(threshold: object, followup: int) -> int:
    """`--threshold` as a number of positives. Text such as `50%` is a share of the follow-up."""
    if isinstance(threshold, str) and threshold.endswith("%"):
        number = number_in(threshold[:-1])
        percent = check_number("The percent in --threshold", number, 0.001, 100)
        return protocols.share_of_followup(percent, followup)
    return check_whole_number("--threshold (positives, or a share such as 50%)", threshold, 1)


def _samples(test: str, levels: Levels, has_ages: bool) -> list[PrimarySample]:
    # Antibody persists for years, so the paper tests only young children for it.
    groups = ("0-5",) if test == "wb123" and not has_ages else levels.ages
    return [
        PrimarySample("TAS", None, protocols.TAS_AGES) if each[0] == "TAS" else PrimarySample(*each)
        for each in product(levels.sampling, levels.primary_pct, groups)
    ]


def _protocols(levels: Levels, options: MicrofociOptions, log: RunLog) -> list[Protocol]:
    listed = []
    for test in levels.test:
        samples = _samples(test, levels, options.ages is not None)
        for sample, followup in product(samples, levels.followup):
            if options.threshold is not None:
                given = several(options.threshold)
                thresholds = tuple(_threshold_count(each, followup) for each in given)
            elif options.paper_grid:
                thresholds = protocols.paper_thresholds(test, sample.sampling, followup)
            else:
                thresholds = (protocols.usual_threshold(test, followup),)
            listed += [Protocol(test, sample, followup, each) for each in thresholds]
    possible = [each for each in listed if each.threshold <= each.followup]
    if not possible:
        raise InputError("--threshold is above --followup, so no focus could ever be suspected.")
    if len(possible) < len(listed):
        log.note("Protocols whose --threshold is above their --followup are left out.")
    return list(dict.fromkeys(possible))
