import re

from ntdgeo.commands import COMMANDS
from tests.builders import run_cli


def test_the_demo_names_one_page_whose_links_all_work(tmp_path):
    result = run_cli("demo", "--out", tmp_path / "demo")
    page = tmp_path / "demo" / "report.html"
    assert result.exit_code == 0, result.output
    assert result.stdout.splitlines()[-1] == f"Open {page}"
    links = re.findall(r'href="([^#"]+)"', page.read_text(encoding="utf-8"))
    assert {link.split("/")[0] for link in links} == set(COMMANDS) - {"demo", "simulate"}
    assert not any(
        "partial" in file.read_text(encoding="utf-8") for file in page.parent.rglob("run.json")
    )
    for link in links:
        assert "Synthetic" in (page.parent / link).read_text(encoding="utf-8")
