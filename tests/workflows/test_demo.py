import re

from tests.builders import run_cli


def test_the_demo_names_one_page_whose_links_all_work(tmp_path):
    result = run_cli("demo", "--out", tmp_path / "demo")
    page = tmp_path / "demo" / "report.html"
    assert result.exit_code == 0, result.output
    assert result.stdout.splitlines()[-1] == f"Open {page}"
    links = re.findall(r'href="([^#"]+)"', page.read_text(encoding="utf-8"))
    assert "project/report.html" in links
    for link in links:
        assert "Synthetic" in (page.parent / link).read_text(encoding="utf-8")
