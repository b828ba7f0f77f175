"""Runs the examples of each page, of each public docstring and of `examples/`, and follows the links."""

import doctest
import re
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import ecgfast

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
PUBLIC = {
    f"{module}.{name}": public
    for module in re.findall(
        r"^\| `(ecgfast[.\w]*)` \|", PAGES["docs/interface.md"].read_text(), re.MULTILINE
    )
    for name in import_module(module).__all__
    if callable(public := getattr(import_module(module), name))
}
SCRIPTS = {"holter": "hour 0: ", "live": "ventricular beat at", "tune_beats": "V: "}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_docstring_has_an_example_that_holds(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__example__", PUBLIC[name].__name__: PUBLIC[name]}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    assert example.examples and doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_script_runs(script, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert SCRIPTS[script.stem] in capsys.readouterr().out


def test_the_tutorials_c_counts_the_beats(tmp_path):
    (code,) = re.findall(
        r"^```c\n(.*?)^```", PAGES["docs/tutorials/embed.md"].read_text(), re.DOTALL | re.MULTILINE
    )
    x = ecgfast.datasets.synthetic_ecg(10, 250).record.lead(0)
    main = f"double x[] = {{{str(x.tolist())[1:-1]}}}; int main() {{ return count_beats(x, 2500, 250); }}"
    (tmp_path / "program.c").write_text(code + main)
    library = Path(ecgfast.get_library()).with_suffix(".a")
    subprocess.run(["cc", "program.c", "-I", ecgfast.get_include(), library, "-lm"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"]).returncode == len(ecgfast.detect_qrs(x, 250)) == 12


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
