"""Which of the template's warnings and notes a reader needs before acting on the statuses."""

import pandas as pd

from ntdgeo.commands.freedom.findings.doubts import UnusedRow
from ntdgeo.commands.freedom.findings.places import Findings
from ntdgeo.engine.freedom import posterior
from ntdgeo.io.surveys.sites import SAME_SPOT_KM
from ntdgeo.io.units.names import name_key
from ntdgeo.io.units.places import NO_UNIT
from ntdgeo.pipelines.freedom.evidence import too_few_positives
from ntdgeo.pipelines.records.tas_rows import ReportedTas
from ntdgeo.programme.verdicts import Verdict
from ntdgeo.spatial.geodesy import apart_km


def of(found: Findings) -> tuple[dict[str, object], dict[str, object]]:
    """The warnings' facts and the notes'. Each is empty or zero if it does not apply."""
    villages, rows, observed = found.villages, found.evidence.rows, found.evidence.observed
    latest = observed[observed["year"] == observed.groupby("site")["year"].transform("max")]
    is_judged = villages["status"] != "no_data"
    is_astray = is_judged & (found.evidence.sites["unit"] == NO_UNIT) & bool(found.boundaries)

    assessments, causes = found.evidence.records.tas, [hold.cause for hold in found.holds]
    standing = [cause for cause in causes if isinstance(cause, ReportedTas)]

    def free(is_doubtful: object) -> list[str]:
        return list(villages["village"][(villages["status"] == "free") & is_doubtful])

    def in_latest(is_so: pd.Series) -> object:
        return villages.index.isin(latest["site"][is_so])

    warnings: dict[str, object] = {
        "too_few_positives": too_few_positives(rows),
        "projected_surveys": rows["is_projected"].sum(),
        "not_retested": list(
            villages["village"][found.has_open_failure & (villages["status"] != "not_free")]
        ),
        "tas_failed": list(
            dict.fromkeys(each for each in standing if each.verdict == Verdict.FAILED)
        ),
        "tas_unclear": [each for each in assessments if each.verdict == Verdict.UNCLEAR],
        "tas_overruled": [
            e for e in assessments if (e.decision, e.verdict) == (Verdict.PASSED, Verdict.FAILED)
        ],
        "tas_unjoined": found.evidence.records.stages.unjoined,
        "rows_unused": [cause for cause in causes if isinstance(cause, UnusedRow)],
        "strays": found.strays,
        "by_day": rows["misses_night_mf"].sum(),
        "failure_merged": len(found.evidence.records.surveys.merges)
        and _failures_merged_away(found),
        "free_but_misprinted": free(in_latest(latest["flags"].str.contains("contradicts"))),
        "free_but_above": free(in_latest(latest["status"] == "not_free")),
        "old": found.is_old.sum(),
        "in_no_unit": list(villages[is_astray].itertuples()),
    }
    unmapped = 0 if is_astray.any() else (is_judged & villages.geometry.isna()).sum()
    return warnings, {
        "children_only": rows["is_children_only"].sum(),
        "little_blood": (rows["design"] != rows["standard_design"]).sum(),
        "unmapped": unmapped,
    }


def _failures_merged_away(found: Findings) -> list[str]:
    """Villages that would be `not_free` if their rows, names or positions were kept apart."""
    evidence, rules = found.evidence, found.rules
    surveys, read = evidence.observed, evidence.records.surveys.as_read
    surveys = surveys[surveys["site"].map(found.villages["status"]) != "not_free"]
    sites = set()
    for survey in surveys[surveys["rows"].map(len) > 1].query("status != 'not_free'").itertuples():
        parts = read.loc[list(survey.rows), ["examined", "positive"]].astype(int)
        for examined, positive in set(
            parts.query("positive > 0 and examined > 1").itertuples(False)
        ):
            if posterior.survey_p_free(survey.design, examined, positive) <= 1 - rules.confidence:
                sites.add(survey.site)
    written = read.loc[surveys.index]
    surveys = surveys[["site", "row", "year", "status"]].assign(
        name=written["village"].map(name_key), **written[["longitude", "latitude"]]
    )
    pairs = surveys.query("status == 'not_free'").merge(
        surveys.query("status == 'free'"), on="site"
    )
    here, there = (
        pairs[[f"longitude{end}", f"latitude{end}"]].to_numpy(float) for end in ("_x", "_y")
    )
    is_same = (pairs["name_x"] == pairs["name_y"]) & ~(apart_km(here, there) > SAME_SPOT_KM)
    later = pairs.assign(is_same=is_same).query("year_y > year_x")
    is_retested = later.groupby(["site", "row_x"])["is_same"].any()
    sites.update(is_retested.index[~is_retested].get_level_values("site"))
    return list(found.villages["village"][sorted(sites)])
