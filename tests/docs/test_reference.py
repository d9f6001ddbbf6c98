"""The reference pages say what the code offers, no more and no less, and every link leads somewhere."""

import inspect
import re

import pytest
from support import manual

import bayescoal as bc
from bayescoal.cli.main import COMMANDS, main

DOCS = manual.ROOT / "docs"
each_page = pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)


def _flags(name):
    options = [
        word for each in main.get_command(None, name).params for word in each.opts + each.secondary_opts
    ]
    return {word for word in options if word.startswith("--")}


def _prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)


def test_the_command_reference_gives_each_command_its_own_flags():
    text = _prose(DOCS / "commands.md")
    documented = {
        (command, flag)
        for flags, commands in re.findall(r"^\| (`--.*?) \| (.*?) \|", text, re.MULTILINE)
        for flag in re.findall(r"`(--[\w-]+)", flags)
        for command in commands.split(", ")
    }
    assert documented == {(command, flag) for command in COMMANDS for flag in _flags(command)}
    assert set(re.findall(r"^\| `bayescoal (\w+)", text, re.MULTILINE)) == set(COMMANDS)


def test_the_api_reference_has_every_public_name_and_no_other():
    assert set(re.findall(r"`bc\.(\w+)", _prose(DOCS / "api.md"))) == set(bc.__all__)


def test_the_api_reference_gives_real_arguments_in_order():
    calls = re.findall(r"`bc\.(\w+)\((.*?)\)`", _prose(DOCS / "api.md"))
    assert len(calls) > 30
    for name, listed in calls:
        arguments = [word.lstrip("*") for word in listed.split(", ")]
        real = inspect.signature(getattr(bc, name)).parameters
        assert arguments == [each for each in real if each in arguments], name


def test_every_figure_is_described():
    described = dict(re.findall(r"^\| `(\w+)\((result.*?)\)`", _prose(DOCS / "results.md"), re.MULTILINE))
    assert described == {
        name: ", ".join(inspect.signature(getattr(bc.plots, name)).parameters) for name in bc.plots.__all__
    }


def test_the_readme_lists_every_page():
    readme = _prose(manual.PAGES[0])
    assert [page.name for page in manual.PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@each_page
def test_links_lead_to_files_and_headings(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub("`.*?`", "", _prose(page))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in _anchors(target)):
            broken.append(link)
    assert broken == []


def _anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"\]\(.*?\)", "", _prose(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_blocks_that_are_not_run_still_use_real_names_and_flags(page):
    for block in manual.blocks(page):
        if block.language == "python":
            compile(block.text, block.place, "exec")
            assert set(re.findall(r"\bbc\.(\w+)", block.text)) <= set(dir(bc)), block.place
            continue
        for words in manual.commands(block):
            if words[0] == "bayescoal" and words[1] in COMMANDS:
                used = {word.partition("=")[0] for word in words if word.startswith("--")}
                assert used <= _flags(words[1]) | {"--help"}, block.place
