"""Tables of other shapes, as a row for each survey: tests side by side, and a row a person."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from ntdgeo.errors import InputError
from ntdgeo.io.surveys import kinds
from ntdgeo.io.surveys.columns import column_of, stated_prevalence
from ntdgeo.io.surveys.diagnostics import FILARIAL, indicator_of, is_other_disease
from ntdgeo.io.surveys.measures import Measure, holds_results, indicator_in, measure_of
from ntdgeo.io.surveys.result_cells import ID_NAMES, read_examined, read_results
from ntdgeo.io.tables.fractions import has_percent_sign, is_named_percent, shares_of_samples
from ntdgeo.io.tables.table import Table, fold
from ntdgeo.io.units.places import coordinate_columns
from ntdgeo.runtime.run_log import RunLog

Block = dict[str, str]  # the columns of one test, by their kind
_PLAIN = Measure("")
_OUTCOMES = ("positive", "result", "count", "prevalence")
_COUNT_ROLES = ("examined", "positive", "prevalence")
_CODES = r"[01]([.,]0)?|[-+pny]|[-+]ve|yes|no|oui|non|sim|n[aã]o|true|false|invalid\w*"
_INVALID_COUNT = re.compile(
    "(n|no|nb|number|nombre|numero)?(of|de|d)?(test[se]*|fts|ict)?(invalid|indetermin)"
    "(s|[eo]s?|ates?|ados?)?(tests?|results?)?"
)
_DEFAULT_SHEET = re.compile(r"(sheet|feuille?|folha|planilha|hoja|table|data|page|part|round)\d*")


def with_sheet_names(table: Table, log: RunLog) -> Table:
    """Sheets named for a year, a test, a kind of survey or a district fill in for that column."""
    if not table.sheets:
        return table
    names = table.sheet_names()
    table = table.with_role("sheet", names)
    years = names.str.extract(r"(?<!\d)((?:19|20)\d\d)(?!\d)")[0].fillna("")
    rest = names.str.replace(r"(?<!\d)(19|20)\d\d(?!\d)", "", regex=True).str.strip(" _-")
    distinct = set(rest)
    if any(indicator_of(name) in FILARIAL or is_other_disease(name) for name in distinct):
        role = "indicator"
    elif any(map(kinds.is_kind, distinct)):
        role = "survey_type"
    else:
        is_unnamed = any(_DEFAULT_SHEET.fullmatch(fold(name)) for name in distinct)
        role = "" if is_unnamed or len(distinct) == 1 else "district"
    meanings = {role: rest} if role else {}
    if (years != "").any() and not column_of(table, "date"):
        meanings["year"] = years
    for role, values in meanings.items():
        if column_of(table, role) is None:
            log.note(
                f"{table.name} has no column {role}, so each sheet's name is taken as that. If it "
                "is not, add the column."
            )
            table = table.with_role(role, values)
    return table


def result_blocks(table: Table) -> dict[Measure, Block]:
    """The columns of results, by whose they are. Each block has positives or a prevalence."""
    blocks: dict[Measure, Block] = defaultdict(dict)
    named = {role: column for role in _COUNT_ROLES if (column := column_of(table, role))}
    taken = {*table.recognised.values(), *table.chosen_columns.values(), *named.values()}
    for role, column in named.items():
        found = measure_of(table, column) or _PLAIN
        is_forced = role != "positive" and role in table.chosen_columns
        blocks[_PLAIN if is_forced else found._replace(kind="")][role] = column
    for column in (column for column in table.frame.columns if column not in taken):
        if (measure := _checked(table, column)) is None:
            continue
        block = blocks[measure._replace(kind="")]
        if measure.kind in block and measure.kind not in (*named, "prevalence"):
            role = "examined" if measure.kind == "examined" else "positive"
            if role not in table.chosen_columns:
                raise InputError(
                    f"{table.name}: {block[measure.kind]} and {column} could each be the {role}. "
                    f"Say which with --column {role}=NAME."
                )
        block.setdefault(measure.kind, column)
    blocks = _completed(dict(blocks), table)
    invalid = [column for column in table.frame.columns if _INVALID_COUNT.fullmatch(fold(column))]
    for block in blocks.values() if len(blocks) == len(invalid) == 1 else ():
        is_count = "%" not in invalid[0] and (table.numbers(invalid[0], lenient=True) > 0).any()
        if is_count and block.keys() >= {"examined", "positive"} and "negative" not in block:
            block["invalid"] = invalid[0]
    return blocks


def _checked(table: Table, column: str) -> Measure | None:
    """The measure of a heading. One such as "FTS" or "Result" has its meaning from the cells."""
    measure = measure_of(table, column)
    if measure is None or measure.kind not in ("result", "count", "bare"):
        return measure
    cells = table.text(column).dropna().str.casefold()
    is_coded = len(cells) > 0 and cells.str.fullmatch(_CODES).all() and "status" not in fold(column)
    if measure.kind != "count" and (is_coded or holds_results(table, column)):
        return measure._replace(kind="result")
    is_mf = indicator_in(measure.test) == "mf" and table.numbers(column, lenient=True).notna().any()
    return measure._replace(kind="count") if is_mf else None


def _completed(blocks: dict[Measure, Block], table: Table) -> dict[Measure, Block]:
    """Share the numbers examined, and leave out blocks that are parts of another."""
    if len(blocks) == 2 and blocks.get(_PLAIN, {}).keys() == {"positive"}:
        key = next(key for key in blocks if key != _PLAIN)
        if blocks[key].keys() == {"examined"}:  # "Children tested" beside "Positive"
            return {key: blocks[key] | blocks[_PLAIN]}
    for key, block in blocks.items():
        wider = [key._replace(test="")]
        if key.ages == "children":
            wider.append(key._replace(ages=""))
        elif not key.ages:
            wider.append(key._replace(ages="children"))
        same_test = [
            other
            for other in blocks
            if other[2:] == key[2:] and indicator_in(other.test) == indicator_in(key.test)
        ]
        if "number" in block:
            block.setdefault(
                "examined" if block.keys() & set(_OUTCOMES) else "positive", block["number"]
            )
        for other in (*same_test, *wider):
            if "examined" in blocks.get(other, {}) and "negative" not in block:
                block.setdefault("examined", blocks[other]["examined"])
        if block.keys() >= {"positive", "result"}:
            del block["result"]
    blocks = {key: block for key, block in blocks.items() if block.keys() & set(_OUTCOMES)}
    if chosen := table.chosen_columns.get("positive"):
        return {key: block for key, block in blocks.items() if block.get("positive") == chosen}
    blocks = {
        key: block
        for key, block in blocks.items()
        if block.keys() & {"positive", "prevalence"} or _is_by_person(table, block)
    }
    counted = {key for key, block in blocks.items() if block.keys() - {"prevalence", "examined"}}

    def is_part(key: Measure) -> bool:
        if key not in counted and counted and not key.test:
            return True
        whole = key._replace(sex="", ages="")
        return whole != key and whole in counted

    return {key: block for key, block in blocks.items() if not is_part(key)}


def as_counts(table: Table, log: RunLog, scale: str | None = None) -> Table:
    """The table with columns `examined` and `positive`, and a row for each block of each row."""
    blocks = result_blocks(table)
    if not blocks:  # so that the error names the column that is really missing
        sizes = [
            c for c in table.frame.columns if (measure_of(table, c) or _PLAIN).kind == "examined"
        ]
        is_found = sizes and column_of(table, "examined") is None
        return (
            replace(table, recognised={**table.recognised, "examined": sizes[0]})
            if is_found
            else table
        )
    (key, block), *others = blocks.items()
    is_by_person = {key: _is_by_person(table, block) for key, block in blocks.items()}
    is_whole = block.keys().isdisjoint(("negative", "invalid"))
    if not others and key == _PLAIN and not is_by_person[key] and is_whole:
        roles = {role: block[role] for role in _COUNT_ROLES if role in block}
        return replace(table, recognised={**table.recognised, **roles})
    parts = [
        _of_people(table, key, block, log)
        if is_by_person[key]
        else _of_surveys(table, block, scale, log)
        for key, block in blocks.items()
    ]
    parts = [part.assign(**_labels(table, key)) for part, key in zip(parts, blocks, strict=True)]
    if others:
        shown = "; ".join(", ".join(dict.fromkeys(block.values())) for block in blocks.values())
        log.note(
            f"{table.name} has results side by side ({shown}), and each counts as a row of its own "
            "(--column positive=NAME reads just one)."
        )
    return _stacked(table, list(blocks), parts, log)


def _is_by_person(table: Table, block: Block) -> bool:
    column = block.get("positive") or block.get("result") or block.get("count")
    if column is None or "negative" in block:
        return False
    if "examined" in block:
        examined = table.numbers(block["examined"], whole=True, lenient=True)
        if (examined > 1).any():
            return False
    positives = table.numbers(column, whole=True, lenient=True)
    has_words = (~table.text(column).dropna().str.contains(r"\d")).mean() > 0.5
    if has_words or "examined" in block:
        return True
    has_people = table.find(*ID_NAMES) or column_of(table, "age") or column_of(table, "sex")
    place = (
        [column_of(table, "village")] if column_of(table, "village") else coordinate_columns(table)
    )
    when = (column_of(table, role) for role in ("year", "indicator"))
    visit = list(filter(None, [*place, *when]))
    repeats = any(place) and table.frame.duplicated(visit).mean() > 0.5
    is_binary = column != block.get("positive") or not (positives > 1).any()
    return is_binary and bool(has_people or repeats)


def _of_people(table: Table, key: Measure, block: Block, log: RunLog) -> pd.DataFrame:
    column = block.get("positive") or block.get("result") or block["count"]
    one = pd.Series(1.0, table.frame.index)
    if column == block.get("count"):
        counts = table.numbers(column)
        positive = (counts > 0).astype(float).where(counts.notna())
    else:
        if (is_many := table.numbers(column, whole=True, lenient=True) > 1).any():
            problem = (
                "is more than one positive in a row of one person. Write positive (1) or negative "
                "(0) or, if a row is a survey, give --column examined=NAME"
            )
            raise table.error(column, is_many, problem)
        positive = read_results(table, column, one, log)
    examined = read_examined(table, block.get("examined"), positive, one, log)
    log.note(
        f"{table.name}: each row is taken as one person, with the result in {column}. If a row is "
        "a survey, give --column examined=NAME."
    )
    is_tested = examined > 0
    return pd.DataFrame({"examined": one.where(is_tested), "positive": positive.where(is_tested)})


def _valid_counts(table: Table, block: Block, log: RunLog) -> tuple[pd.Series, pd.Series]:
    """The people with a result, and the positives. A test with no result is no negative."""
    examined, positive, negative = (
        table.numbers(block.get(kind), whole=True) for kind in ("examined", "positive", "negative")
    )
    invalid = table.numbers(block.get("invalid"), whole=True, lenient=True)
    positive = positive.fillna((examined - negative).where(examined >= negative))
    valid = (positive + negative).fillna(np.maximum(examined - invalid, positive))
    if (is_short := valid < examined).any():
        log.warn(
            "{file}: in {count:# row|# rows} (the first is row {row}), {column} shows that some of "
            "those examined have no valid result. They count as not tested.",
            file=table.name,
            count=int(is_short.sum()),
            row=table.row_name(is_short.idxmax()),
            column=block.get("negative") or block["invalid"],
        )
    return examined.mask(is_short, valid).fillna(valid), positive


def _of_surveys(table: Table, block: Block, scale: str | None, log: RunLog) -> pd.DataFrame:
    examined, positive = _valid_counts(table, block, log)
    counts = pd.DataFrame({"examined": examined, "positive": positive})
    if (column := block.get("prevalence")) is None:
        return counts
    if positive.notna().any():
        shares = stated_prevalence(table, column, positive / examined, log)
    elif examined.notna().any() and scale is None:
        shares = shares_of_samples(table, column, examined, log)
    else:
        is_bare = ~has_percent_sign(table, column) & is_named_percent(column)
        return counts.assign(prevalence=table.text(column).mask(is_bare, table.text(column) + "%"))
    return counts.assign(prevalence=shares.map(lambda share: f"{100 * share:.15g}%", "ignore"))


def _labels(table: Table, key: Measure) -> dict[str, pd.Series]:
    """What a block's heading says of its rows, and otherwise what the rows say themselves."""
    own = {role: table.text(column_of(table, role)) for role in ("indicator", "sex", "year", "age")}
    if key.test:
        wanted = indicator_in(key.test)
        shared = {wanted} | ({"antibody"} if {"ab", "ac"} & set(key.test.split()) else set())
        agrees = {
            name: indicator_of(name) in shared or (wanted == "mf" and is_other_disease(name))
            for name in own["indicator"].dropna().unique()
        }
        label = key.test if indicator_of(key.test) == wanted else f"{wanted} ({key.test})"
        label = wanted if indicator_of(label) != wanted else label
        own["indicator"] = own["indicator"].where(own["indicator"].map(agrees).eq(True), label)
    for role, said in (("sex", key.sex), ("year", key.year), ("age", key.ages)):
        own[role] = own[role].mask(pd.Series(bool(said), own[role].index), said)
    return own


def _stacked(table: Table, keys: list[Measure], parts: list[pd.DataFrame], log: RunLog) -> Table:
    """A block that is empty in a row is a test that was not done there."""
    outcomes = [
        part.reindex(columns=["positive", "prevalence"]).notna().any(axis=1) for part in parts
    ]
    if _PLAIN in keys:  # a column that repeats the row's own test
        plain = keys.index(_PLAIN)
        for index, part in enumerate(parts):
            is_repeat = (part["indicator"] == parts[plain]["indicator"]) & outcomes[plain]
            is_repeat &= ~(part["positive"] > parts[plain]["positive"])
            if index != plain and keys[index][2:] == _PLAIN[2:]:
                outcomes[index] &= ~is_repeat
    _warn_of_follow_ups(table, keys, parts, log)
    outcomes[0] = outcomes[0] | ~pd.concat(outcomes, axis=1).any(axis=1)
    frames, added = [], []
    for copy, (part, is_kept) in enumerate(zip(parts, outcomes, strict=True)):
        frames.append(table.frame.set_axis(table.copy_keys(copy))[is_kept.to_numpy()])
        added.append(part.set_axis(table.copy_keys(copy))[is_kept.to_numpy()])
    values = pd.concat(added)
    said = {"indicator": "test", "sex": "sex", "year": "year", "age": "ages"}
    unsaid = [role for role, name in said.items() if not any(getattr(key, name) for key in keys)]
    if len({key.year for key in keys}) == 1 and column_of(table, "year"):
        unsaid.append("year")  # one year over all results may be a title's, so rows decide
    values = values.drop(columns=unsaid)
    chosen = {role: name for role, name in table.chosen_columns.items() if role not in values}
    recognised = {**table.recognised, "prevalence": ""}
    table = replace(table, frame=pd.concat(frames), chosen_columns=chosen, recognised=recognised)
    for role in values:
        table = table.with_role(role, values[role])
    return table


def _warn_of_follow_ups(
    table: Table, keys: list[Measure], parts: list[pd.DataFrame], log: RunLog
) -> None:
    """Night blood is often taken from antigen positives alone, who are no sample of the village."""
    by_test = {indicator_in(key.test): part for key, part in zip(keys, parts, strict=True)}
    mf, antigen = by_test.get("mf"), by_test.get("antigen", by_test.get(""))
    if mf is None or antigen is None:
        return
    is_done = mf["positive"].notna() & antigen["positive"].notna()
    if is_done.any() and np.all(mf["examined"][is_done] <= antigen["positive"][is_done]):
        log.warn(
            f"{table.name}: mf seem to have been looked for only in people with antigen, so their "
            "prevalence is overstated. As the number examined for mf, give all who were tested for "
            "antigen or, in a list of people, write 0 for the others."
        )
