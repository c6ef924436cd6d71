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


def steps(page, program, shell):
    """In order: the text of each block of `program`, and the arguments of each `shell` command."""
    found = []
    for language, block in blocks(page):
        found += [block] if language == program else commands(block) if language == shell else []
    return found


def links(page):
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))


def pages_with(items_of, marked=()):
    """A page that has none of the items gets no test, since that test could not fail."""
    pages = [page for page in PAGES if items_of(page)]
    assert pages
    return [pytest.param(p, id=p.name, marks=[needs_su2] * (p.name in marked)) for p in pages]


def to_run(page):
    return steps(page, "python", "sh")


def to_parse(page):
    return steps(page, "py", "console")


@pytest.mark.parametrize("page", pages_with(blocks))
def test_no_block_escapes_the_tests_by_its_language(page):
    for language, block in blocks(page):
        if re.search(r"^(\$ )?\S*onera-as [a-z]", block, re.M):
            assert language in ("sh", "console", "text"), block
            assert language == "text" or list(commands(block)), block
        if re.search(r"^(import|from) .*onera_as", block, re.M):
            assert language in ("python", "py"), block


@pytest.mark.parametrize("page", pages_with(to_run, marked=PAGES_THAT_RUN_SU2))
def test_what_a_page_tells_the_reader_to_run_works(page, tmp_path, monkeypatch):
    shutil.copytree(DATA, tmp_path / "tests" / "data")
    shutil.copytree(ROOT / "onera_as" / "recorded", tmp_path / "onera_as" / "recorded")
    monkeypatch.chdir(tmp_path)  # the reader's working folder
    names = {}
    for step in to_run(page):
        if isinstance(step, str):
            (tmp_path / "block.py").write_text(step, encoding="utf-8")
            names = runpy.run_path("block.py", names)
        else:
            outcome = cli(*step, *(["--trials", 5] if step[0] == "reproduce" else []))
            assert outcome.status == 0, f"{shlex.join(step)}\n{outcome.out}{outcome.err}"


@pytest.mark.parametrize("page", pages_with(to_parse))
def test_commands_on_the_readers_own_files_have_valid_options(page):
    known = typer.main.get_command(app).commands
    for step in to_parse(page):
        if isinstance(step, str):
            compile(step, page.name, "exec")
        else:
            assert known[step[0]].make_context(step[0], step[1:]).params


@pytest.mark.parametrize("page", pages_with(links))
def test_links_lead_to_a_file_and_a_heading(page):
    for target, anchor in links(page):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
