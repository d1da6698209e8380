"""The README and the manual stay short, and each relative link leads to a file and its heading."""

import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MOST_WORDS = 16_000  # an hour's reading


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """The anchors that GitHub gives the page's headings. It numbers those that repeat."""
    headings = re.findall(r"^#+ +(.*?) *$", prose(page), re.MULTILINE)
    slugs = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{slug}-{n}" if n else slug for slug, count in slugs.items() for n in range(count)}


def resolves(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


def broken_links(page):
    links = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [link for link in links if not re.match(r"[a-z]+:", link) and not resolves(page, link)]


def test_the_manual_can_be_read_in_an_hour():
    words = {page.name: len(page.read_text("utf-8").split()) for page in PAGES if page.name != "keys.md"}
    assert sum(words.values()) <= MOST_WORDS, words


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_relative_link_resolves(page):
    assert broken_links(page) == []


def test_a_missing_file_or_heading_is_noticed_but_code_and_addresses_are_not(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `k`-best list\n```\n# comment\n[a](code.md)\n```\n`[b](span.md)` [c](https://example.org)\n"
        "[d](#the-k-best-list) [e](page.md#comment) [f](gone.md)\n",
        "utf-8",
    )
    assert broken_links(page) == ["page.md#comment", "gone.md"]
