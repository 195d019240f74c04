"""Runs every sh and python block of the manual, page by page, and checks its links."""

import re
import shlex
import shutil

import pytest

from tests.builders import run_cli
from tests.places import ROOT, SAMPLE

PAGES = sorted(page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md"))
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("^```(sh|python)", text_of(page), re.MULTILINE)]
)
def test_the_commands_and_snippets_run(page, tmp_path, monkeypatch):
    shutil.copytree(SAMPLE, tmp_path / SAMPLE.name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ntdgeo.pipelines.banks.simulator.DEFAULT_SIMULATIONS", 1000)
    namespace = {}
    for language, file, code in BLOCK.findall(text_of(page)):
        if file:
            (tmp_path / file).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page, "exec"), namespace)
        elif language == "sh":
            for words in filter(
                None,
                (
                    shlex.split(line, comments=True)
                    for line in code.replace("\\\n", " ").splitlines()
                ),
            ):
                assert words[0] == "ntdgeo", words
                result = run_cli(*words[1:])
                assert result.exit_code == 0, result.output


@pytest.mark.parametrize("page", ["README.md", *PAGES])
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_flag_in_the_manual_exists():
    from ntdgeo.cli.main import main

    known = {
        flag
        for command in (main, *main.commands.values())
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
    }
    of_other_programs = {"--help", "--host", "--repository", "--email", "--prefer-binary"}
    used = {
        flag
        for page in ("README.md", *PAGES)
        for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]+", text_of(page))
    }
    assert used - known - of_other_programs == set()
