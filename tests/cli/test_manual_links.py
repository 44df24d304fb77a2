"""Every relative link in the README and the manual leads to a file, and to a heading in it."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def parsed(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """The names that GitHub gives a page's headings. It numbers those that repeat."""
    tokens, seen = parsed(page), Counter()
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            text = "".join(part.content for part in heading.children)
            name = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            yield f"{name}-{seen[name]}" if seen[name] else name
            seen[name] += 1


def links(page):
    """Each relative link or image as it is written, with its file and its anchor."""
    for part in (part for token in parsed(page) for part in token.children or ()):
        written = part.attrs.get("href") or part.attrs.get("src")
        if written and not (address := urlsplit(written)).scheme:
            file = page.parent / unquote(address.path) if address.path else page
            yield written, file.resolve(), unquote(address.fragment)


def broken_links(page):
    found = list(links(page))
    headings = {file: set(anchors(file)) for file in {f for _, f, a in found if a and f.exists()}}
    return [
        written
        for written, file, anchor in found
        if not file.exists() or (anchor and anchor not in headings[file])
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_resolves(page):
    assert broken_links(page) == []


def test_broken_links_are_found(tmp_path):
    (tmp_path / "other.md").write_text("## Each car's `charge`\n\n```sh\n# comment\n```\n")
    page = tmp_path / "page.md"
    page.write_text(
        "# Top\n# Top\n[a](#top-1) [b](other.md#each-cars-charge) [c](https://example.com/#x)\n"
        "[d](#top-2) ![e](gone.png)\n\n| A |\n|---|\n| [f](other.md#comment) |\n"
    )
    assert broken_links(page) == ["#top-2", "gone.png", "other.md#comment"]
