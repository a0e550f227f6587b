"""For `mkdocs build`: the API reference, and links to the repository's files outside the manual."""

import importlib
import pkgutil
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

import mrsrp_evo

ROOT = Path(__file__).parents[1]
OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)(?:#[^)]*)?\)")


def reference() -> str:
    """Every public name once, under the first package that exports it."""
    folders = (f"mrsrp_evo.{found.name}" for found in pkgutil.iter_modules(mrsrp_evo.__path__) if found.ispkg)
    lines, seen = ["# API reference"], set()
    for name in ("mrsrp_evo", *(folder for folder in folders if "._" not in folder and folder != "mrsrp_evo.cli")):
        package = importlib.import_module(name)
        for member in getattr(package, "__all__", ()):
            if member not in seen and not member.startswith("_"):
                seen.add(member)
                lines.append(f"::: {name}.{member}")
    return "\n\n".join(lines)


def in_site(path: str) -> str:
    """A picture stays one, and anything else is shown as text."""
    return f"repository/{path}" + ("" if path.endswith(".png") else ".txt")


def on_files(files, config):
    files.append(File.generated(config, "reference.md", content=reference()))
    linked = {path for page in (ROOT / "docs").glob("*.md") for path in OUTSIDE.findall(page.read_text("utf-8"))}
    for path in sorted(linked):
        source = ROOT / path
        parts = sorted(part for part in source.iterdir() if part.is_file()) if source.is_dir() else []
        content = b"\n".join(f"--- {part.name}\n".encode() + part.read_bytes() for part in parts) or source.read_bytes()
        files.append(File.generated(config, in_site(path), content=content, inclusion=InclusionLevel.NOT_IN_NAV))
    return files


def on_page_markdown(markdown, **_):
    return OUTSIDE.sub(lambda link: f"]({in_site(link[1])})", markdown)
