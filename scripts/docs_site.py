"""MkDocs hooks. They add the README, a reference of the public names, and the files that pages link."""

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
LINKED = ("LICENSE", "ecgfast/include/*.h", "examples/*.py", "examples/*/*.*")


def public_names() -> dict[str, list[str]]:
    rows = re.findall(r"^\| `(ecgfast[.\w]*)` \| (.*?) \|", (ROOT / "docs/interface.md").read_text(), re.M)
    return {
        module: [name for name in re.findall(r"`(\w+)`", names) if name != "dsp"] for module, names in rows
    }


def on_config(config: Any) -> None:
    config.nav.append({"Reference": [f"reference/{module}.md" for module in public_names()]})


def on_files(files: Any, config: Any) -> None:
    readme = (ROOT / "README.md").read_text().replace("](docs/", "](@").replace("](", "](../")
    files.append(File.generated(config, "index.md", content=re.sub(r"\]\(\.\./(@|(?=http))", "](", readme)))
    for module, names in public_names().items():
        entries = "".join(f"\n::: {module}.{name}\n" for name in names)
        files.append(File.generated(config, f"reference/{module}.md", content=f"# {module}\n{entries}"))
    for path in (path for pattern in LINKED for path in ROOT.glob(pattern)):
        files.append(
            File.generated(config, f"source/{path.relative_to(ROOT).as_posix()}", abs_src_path=str(path))
        )


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Links that leave docs/ lead to the site's own copies."""
    folder = posixpath.dirname(page.file.src_uri) or "."

    def inside(link: re.Match[str]) -> str:
        target = posixpath.normpath(f"{folder}/{link[1]}")
        if target.startswith("../"):
            target = "index.md" if target == "../README.md" else f"source/{target[3:]}"
        return f"]({posixpath.relpath(target, folder)}"

    return re.sub(r"\]\((\.\./[^)#]*)", inside, markdown)
