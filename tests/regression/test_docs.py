"""The manual's links lead somewhere, and it keeps up with the files that it describes."""

import re
from collections import Counter
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *DOCS]
SOURCE_FOLDERS = (".ci", "cmake", "examples", "include", "lattices", "python", "src", "tests", "tools")
SOURCE_SUFFIXES = ("", ".cmake", ".cpp", ".hpp", ".py", ".pyi", ".txt", ".yaml")


def read(path):
    return path.read_text(encoding="utf-8", errors="replace")


def prose(page):
    return re.sub(r"^```.*?^```", "", read(page), flags=re.MULTILINE | re.DOTALL)


def links(page):
    targets = re.findall(r"\]\(([^)\s]+)\)", prose(page))
    return [target for target in targets if "://" not in target]


def anchors(page):
    """As GitHub makes them, with a number after each repeat of a heading."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    counts = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{name}-{k}" if k else name for name, count in counts.items() for k in range(count)}


def leads_somewhere(link, page):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


def sources():
    files = [ROOT / "bootstrap", ROOT / "CMakeLists.txt", ROOT / "docs/deck.schema.json"]
    for folder in SOURCE_FOLDERS:
        files += [
            path for path in (ROOT / folder).rglob("*") if path.is_file() and path.suffix in SOURCE_SUFFIXES
        ]
    return files


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_and_anchors_exist(page):
    assert [link for link in links(page) if not leads_somewhere(link, page)] == []


def test_pages_that_the_sources_mention_exist():
    mentions = [
        (str(path.relative_to(ROOT)), link)
        for path in sources() + PAGES
        for link in re.findall(r"\bdocs/[\w-]+\.md(?:#[\w-]+)?", read(path))
    ]
    assert any(name.startswith("src/") for name, _ in mentions)
    assert [(name, link) for name, link in mentions if not leads_somewhere(link, ROOT / "README.md")] == []


def test_the_readme_leads_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in links(ROOT / "README.md")}
    assert [page.name for page in DOCS if page not in linked] == []


def test_the_cpp_page_names_every_public_header_and_type():
    page = read(ROOT / "docs/cpp.md")
    headers = sorted((ROOT / "include/hornbeam").glob("*/*.hpp"))
    names = [f"{header.parent.name}/{header.name}" for header in headers]
    for header in headers:
        names += re.findall(r"^(?:struct|class|enum class|using) (\w+)", read(header), re.MULTILINE)
    assert "Bunch" in names
    assert [name for name in names if not re.search(rf"\b{re.escape(name)}\b", page)] == []


def test_the_validation_names_tests_that_exist():
    named = set(re.findall(r"`(\w+\.(?:py|cpp))`", read(ROOT / "docs/validation.md")))
    assert named
    assert named - {path.name for path in (ROOT / "tests").rglob("*")} == set()


def test_the_citation_has_the_projects_version():
    version = re.search(r"project\(hornbeam VERSION (\S+)", read(ROOT / "CMakeLists.txt"))[1]
    assert yaml.safe_load(read(ROOT / "CITATION.cff"))["version"] == version
