"""The manual's commands and programs.

A page's `sh` and `python` blocks run in order, in one folder. Its `console` and `py` blocks stand
for the reader's own files or machine, so they are only parsed.
"""

import re
import runpy
import shlex
import shutil

import pytest
import typer
from support import DATA, ROOT, cli, needs_su2

from onera_as.cli.main import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES_THAT_RUN_SU2 = {"first-campaign.md"}


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def commands(block):
    """The arguments of each call of onera-as."""
    for line in block.replace("\\\n", " ").replace("&&", "\n").splitlines():
        words = shlex.split(line, comments=True)
        if words and words[0].endswith("onera-as"):
            yield words[1:]


def each_page(marked=()):
    return [pytest.param(p, id=p.name, marks=[needs_su2] * (p.name in marked)) for p in PAGES]


@pytest.mark.parametrize("page", each_page(marked=PAGES_THAT_RUN_SU2))
def test_what_a_page_tells_the_reader_to_run_works(page, tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path / "tests" / "data")
    shutil.copytree(ROOT / "onera_as" / "recorded", tmp_path / "onera_as" / "recorded")
    monkeypatch.chdir(tmp_path)  # the reader's working folder
    names = {}
    for language, block in blocks(page):
        if language == "python":
            (tmp_path / "block.py").write_text(block, encoding="utf-8")
            names = runpy.run_path("block.py", names)
        for arguments in commands(block) if language == "sh" else ():
            fewer_trials = ["--trials", 5] if arguments[0] == "reproduce" else []
            outcome = cli(*arguments, *fewer_trials)
            assert outcome.status == 0, f"{shlex.join(arguments)}\n{outcome.out}{outcome.err}"


@pytest.mark.parametrize("page", each_page())
def test_commands_on_the_readers_own_files_have_valid_options(page):
    known = typer.main.get_command(app).commands
    for language, block in blocks(page):
        if language == "py":
            compile(block, page.name, "exec")
        for name, *arguments in commands(block) if language == "console" else ():
            assert known[name].make_context(name, arguments).params


@pytest.mark.parametrize("page", each_page())
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
