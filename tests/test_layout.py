"""Shared test code lives in modules that are not tests."""

import re

from tests.places import ROOT


def test_no_test_module_imports_another():
    importing = re.compile(r"^\s*(from|import) (tests|\.)[\w. ]*\btest_", re.MULTILINE)
    files = list((ROOT / "tests").rglob("*.py"))
    assert len(files) > 50
    assert [file.name for file in files if importing.search(file.read_text("utf-8"))] == []
