"""Options that `freedom` and `plan` share."""

from ntdgeo.cli.options import Decorator, option, together


def _by_indicator(flag: str, meaning: str, example: str, default: str) -> Decorator:
    return option(
        flag,
        multiple=True,
        metavar="[TEST=]FRACTION",
        help=f"{meaning}: for all tests, or as in {example}. Repeatable.  [default: {default}]",
    )


survey_design = together(
    option("--breakpoints", metavar="FILE", help="Each village's own thresholds, from a model."),
    _by_indicator(
        "--threshold", "The design prevalence of a village", "mf=0.005", "mf=0.01, antigen=0.02"
    ),
    _by_indicator("--sensitivity", "The share of infections found", "mf=0.8", "0.95"),
    _by_indicator("--specificity", "The share of uninfected people cleared", "antigen=0.99", "1"),
    option(
        "--village-size",
        type=int,
        metavar="PEOPLE",
        help="People per village, where no column gives it.  [default: very many]",
    ),
    option(
        "--area-threshold",
        type=float,
        metavar="FRACTION",
        help="The design prevalence of an area: a free one has under this share of its villages "
        "above threshold.  [default: 0.1; for CSe, 1/villages]",
    ),
    option("--confidence", type=float, default=0.95, help="The probability that counts as free."),
)
martin = together(
    option(
        "--prior-free",
        type=float,
        default=0.5,
        help="For martin2007: the probability of freedom before any survey.",
    ),
    option(
        "--introduction-risk",
        type=float,
        default=0.01,
        help="For martin2007: the yearly risk that infection returns.",
    ),
)
