"""What the strict build of the manual cannot check."""

import re
import tomllib

import yaml
from processes import ROOT

import rppgkit


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs/reference/api.md").read_text("utf-8")
    documented = re.findall(r"^::: rppgkit\.(\w+)$", page, re.MULTILINE)
    assert sorted([*documented, "__version__"]) == sorted(rppgkit.__all__)


def test_the_links_of_the_readme_lead_to_files_and_headings():
    links = re.findall(
        r"\]\((?!https://)([^)#]+)#?([^)]*)\)", (ROOT / "README.md").read_text("utf-8")
    )
    assert links
    for file, anchor in links:
        assert (ROOT / file).exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.+)", (ROOT / file).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert (citation["version"], citation["license"]) == (rppgkit.__version__, project["license"])
