import re
from dataclasses import fields

import pytest

from ntdgeo import InputError
from ntdgeo.engine.stopping.rule import StoppingRule
from ntdgeo.io.guidelines import KEYS, default_guideline
from ntdgeo.io.model_files.scenario_files import read_rules
from ntdgeo.io.model_files.stopping_rules import read_rule
from ntdgeo.runtime.run_log import RunLog
from tests.places import ROOT

WHO = default_guideline()


def written(tmp_path, text):
    (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
    return tmp_path / "plan.toml"


def test_a_section_changes_only_what_it_names(tmp_path):
    file = written(tmp_path, '[stopping]\nrounds = 6\ntas_target = "1%"\nsite_test = "mf"')
    changed = WHO.changed(rounds=6, tas_target=0.01, name="WHO 2011, as changed in plan.toml")
    rule = StoppingRule(changed, site_test="mf")
    assert read_rules([file, "annual65"], WHO, RunLog()) == {"plan": rule}
    assert read_rule(written(tmp_path, "[stopping]"), WHO, RunLog()) == StoppingRule(WHO)
    assert read_rules(written(tmp_path, "coverage = 0.7"), WHO, RunLog()) == {}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("coverage = 0.7", "has no section"),
        ("stopping = true", "stopping"),
        ("[[stopping]]\nrounds = 5", "stopping"),
        ("[stopping]\nround = 5", "rounds"),
        ("[stopping]\nrounds = 2.5", "rounds"),
        ("[stopping]\nrounds_after_failure = 0", "rounds_after_failure"),
        ("[stopping]\neffective_coverage = 65", "effective_coverage"),
        ('[stopping]\nsite_test = "antibody"', "site_test"),
        ("[stopping]\nmf_threshold = 1", "Write 1% as 0.01"),
        ("[stopping]\nreturn_threshold = 0", "over 0"),
        ("[stopping]\ntas_target = 0.015", "cut-offs"),
        ("[stopping]\ntas_youngest = 8", "over tas_oldest"),
        ("[stopping]\nwatch_years = 3", "must reach TAS 3"),
    ],
)
def test_mistakes_name_the_file_and_the_key(tmp_path, text, words):
    with pytest.raises(InputError, match=rf"plan\.toml.*{words}"):
        read_rule(written(tmp_path, text), WHO, RunLog())


def test_the_manual_gives_every_key_with_its_default():
    pages = (
        (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("scenarios.md", "rules.md")
    )
    listed = dict(re.findall(r"^\| `(\w+)` \| (.*?) ?\|", "".join(pages), re.MULTILINE))
    defaults = {key: getattr(WHO, key) for key in KEYS}
    defaults |= {key.name: key.default for key in fields(StoppingRule)[1:]}
    for key, default in defaults.items():
        assert key in listed
        assert type(default) not in (int, float) or float(listed[key]) == default, key
