"""Zensical checks the links within pages, but not the list of pages."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_navigation_lists_every_page_once():
    listed = re.findall(r" ([\w-]+\.md)$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(page.name for page in ROOT.glob("docs/*.md"))
