"""Runs the Python examples of each page, and follows its links."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
EXAMPLES = {
    name: blocks
    for name, path in PAGES.items()
    if (blocks := re.findall(r"^```python\n(.*?)^```", path.read_text(), re.DOTALL | re.MULTILINE))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ECGFAST_DATA", str(tmp_path / "no-databases"))
    names = {"__name__": "__example__"}
    for block in EXAMPLES[page]:
        exec(compile(block, page, "exec"), names)
    assert any(re.search(r"\becgfast\b", block) for block in EXAMPLES[page])


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", PAGES[page].read_text())
    assert [link for link in links if not (PAGES[page].parent / link).exists()] == []


def test_the_readme_lists_every_task_page():
    readme = PAGES["README.md"].read_text()
    assert [page for page in PAGES if page.count("/") == 1 and f"({page})" not in readme] == []
