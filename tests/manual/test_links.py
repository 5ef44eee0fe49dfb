"""Links lead somewhere, and the README lists every page in the order of the built-in manual."""

import re
import unittest

from manual import PAGES, ROOT, prose, read


def links(page):
    return [target for target in re.findall(r"\]\(([^)\s]+)\)", prose(read(page))) if ":" not in target]


def anchors(path):
    headings = re.findall(r"^#+ (.+)$", prose(path.read_text()), re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


class Links(unittest.TestCase):
    def test_every_link_leads_to_a_file_and_its_heading(self):
        for page in [*PAGES, "CONTRIBUTING.md", "bench/README.md"]:
            for link in links(page):
                with self.subTest(page=page, link=link):
                    file, _, anchor = link.partition("#")
                    target = (ROOT / page).parent / file if file else ROOT / page
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))

    def test_both_tables_of_contents_have_every_page_in_one_order(self):
        built_in = [f"docs/{file}" for file in re.findall(r'"(\S+\.md)"', read("src/pages/docs/contents.rs"))]
        self.assertEqual(re.findall(r"^\| \[.+?\]\((docs/\S+\.md)\) \|", read("README.md"), re.M), built_in)
        self.assertCountEqual(["README.md", *built_in], PAGES)
