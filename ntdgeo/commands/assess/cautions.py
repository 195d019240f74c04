"""Which of the template's warnings a reader needs before acting on a forecast."""

from ntdgeo.engine.assessment.predictions import Score
from ntdgeo.io.surveys.kinds import AFTER
from ntdgeo.pipelines.forecast.results import Forecast
from ntdgeo.programme.verdicts import Verdict

_MOST_ABOVE, _MOST_RATIO, _FEWEST_POSITIVES = 0.12, 1.5, 10
_BRIER_OF_A_COIN = 0.25
_NOISY_ERRORS = 2
_LEAST_ESTIMATED = 0.9
_OLD_YEARS = 5


def of(found: Forecast) -> dict[str, object]:
    """Each warning's fact, which is empty or zero if it does not apply."""
    inputs, units, known = found.inputs, found.unit_table, found.fit.known
    scores = found.check.scores if found.check else {}
    headline = found.check and found.check.headline
    frame, origins = inputs.history.frame, inputs.courses.origins
    is_dropped = (frame["year"] < origins[frame["unit"]]) & (frame["rounds"] * frame["chance"] >= 1)
    after = known.rows[
        (known.rows["phase"] == AFTER)
        & (known.rows["year"] < known.rows["unit"].map(inputs.starts.possible))
    ]
    unused_tas = [each for each in known.records.tas if each not in known.weighed]
    last_year = found.surveys_by_unit["year"].max()
    unseen = found.predictions[~found.predictions["used"] & found.predictions["has_failed"]]
    confidence = found.question.confidence
    return {
        "unchecked": headline is None,
        "no_better": headline and headline["brier"] >= headline["brier_carried"] and headline,
        "poor": headline and headline["brier"] >= _BRIER_OF_A_COIN and headline,
        "too_hopeful": [
            name for name in ("mf", "antigen", "tas") if _is_too_hopeful(scores.get(name))
        ],
        "failed_since_hindcast": found.named(units.index.isin(unseen["units"].explode())),
        "disputed": found.named(units["n_disputed"] > 0),
        "unused_infection": known.unused_infection["row_name"].tolist(),
        "unjoined_failures": [each.name for each in unused_tas if each.verdict == Verdict.FAILED],
        "unjoined_tas": [each.name for each in unused_tas if not each.units],
        "surveyed_as_treated": found.named(units.index.isin(after["unit"])),
        "rounds_before_baseline": found.named(units.index.isin(frame["unit"][is_dropped])),
        "partly_estimated": found.named(units["est_share"] < _LEAST_ESTIMATED),
        "old_surveys": int(last_year) * (inputs.as_of - last_year > _OLD_YEARS),
        "noisy": found.named(
            (units["p_below"] - confidence).abs() < _NOISY_ERRORS * units["p_below_se"]
        ),
    }


def _is_too_hopeful(score: Score | None) -> bool:
    if score is None or score["found"] < _FEWEST_POSITIVES:
        return False
    return score["above"] > _MOST_ABOVE or score["found"] > _MOST_RATIO * score["expected"]
