"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import vnfpp_igraph as vp
from commands import DATA, vnfpp, vnfpp_json
from vnfpp_cli.commands import cli

ROOT = DATA.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LINKING = [*PAGES, ROOT / "CHANGELOG.md", DATA / "README.md", *ROOT.glob("benchmarks/*.md")]
# A block marked `sh` runs. One marked `bash` is too long a job, or needs other things.
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    shutil.copytree(DATA, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(code, names)
            continue
        for line in code.replace("\\\n", "").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "vnfpp"
            vnfpp(*arguments)
    if page.name == "designing.md":
        check_the_design()


def check_the_design():
    """What the page says of its two runs, whichever placements the search finds."""
    day, night = (
        {
            name
            for line in vnfpp_json("evaluate", run, "--energy-price", 0.25)["bill"]["servers"]
            for name in line["names"]
        }
        for run in ("design", "night")
    )
    assert night < day
    assert vnfpp_json("headroom", "design", "--growth", 0)["factor"] >= 1.2 * 0.999
    for run in ("design", "night"):
        review = vnfpp_json("failures", run, "--of", "server", "--of", "link", "--workers", 1)
        assert len(review["failures"]) == 58
        assert not any(each["services_down"] or each["violations"] for each in review["failures"])


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_headings():
    links = [
        (page.parent / target if target else page, anchor)
        for page in LINKING
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", page.read_text())
    ]
    assert links and [link for link in links if link[1] not in anchors_of(link[0])] == []


def words_on(*pages):
    text = " ".join((ROOT / "docs" / f"{page}.md").read_text() for page in pages)
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", text))))


def test_every_public_name_command_and_option_is_in_the_reference():
    commands = [*cli.commands.values(), *cli.commands["generate"].commands.values()]
    flags = {flag for each in commands for p in each.params for flag in p.opts if flag[0] == "-"}
    assert set(vp.__all__) - words_on("library") == set()
    assert {each.name for each in commands} - words_on("runs") == set()
    assert flags - words_on("runs", "files", "comparing") == set()


def test_links_lead_to_files():
    targets = [
        Path(page.parent, target)
        for page in LINKING
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    ]
    assert targets and [target for target in targets if not target.exists()] == []
