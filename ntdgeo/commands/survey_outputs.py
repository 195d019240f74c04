"""Accounting for every row of a survey file, in each command that reads one."""

from ntdgeo.commands.run import Run
from ntdgeo.io.surveys import Surveys
from ntdgeo.products.folder import with_user_fields

_FIELDS = {"row": "The row's number in your file.", "reason": "Why the row was not used."}


def account_for_rows(run: Run, surveys: Surveys) -> dict[str, int]:
    """Count the rows on screen, write rejected.csv, and return the counts for the summary.

    Call it once, after the command has set aside whatever it cannot use.
    """
    total, used, rejected = len(surveys.table.frame), len(surveys.frame), surveys.rejected
    message = f"{surveys.name}: {used:,} of {total:,} rows are used."
    if len(rejected):
        message += f" Set aside (rejected.csv): {surveys.reason_counts()}."
    run.log.note(message)
    if run.products is not None:
        run.products.add_table("rejected", rejected, with_user_fields(rejected, _FIELDS))
    return {"total": total, "used": used, "rejected": len(rejected)}
