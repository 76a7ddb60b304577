import re
from pathlib import Path

import yaml

from logquake.config.loader import load_config
from tools import configuration

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_page_of_keys_is_the_schema_and_explains_every_key():
    assert configuration.PAGE.read_text() == configuration.page(), "run `make docs`"
    assert not re.findall(r"^\| `\w+` \|.*\|  \|$", configuration.page(), re.MULTILINE)


def test_every_whole_config_in_the_manual_loads(tmp_path):
    blocks = [block for page in PAGES for block in re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)]
    whole = [block for block in blocks if {"elasticsearch", "jobs"} <= set(yaml.safe_load(block))]
    assert whole
    for block in whole:
        (tmp_path / "config.yml").write_text(re.sub(r"\$\{\w+\}", "https://secret", block))
        assert load_config(tmp_path / "config.yml").jobs


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / file if file else page
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor and target.exists() else []
            anchors = {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []
