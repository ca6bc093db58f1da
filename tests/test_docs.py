"""The examples in the manual run, and its links, commands and options exist."""

import doctest
import re
import runpy
import shlex

import pytest
from snakemake.cli import get_argument_parser
from support import ROOT

from kperp.cli import main
from kperp.run.steps import ALL_STUDIES

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```pycon\n(.*?)```", re.DOTALL)
FENCED = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)
OPTION = re.compile(r"--?[a-zA-Z][\w-]*")
PLACEHOLDERS = ("NAME", "[ARGUMENTS]...")
SNAKEMAKE = get_argument_parser()
RULES = {"all", *ALL_STUDIES}.union(
    *(re.findall(r"^rule (\w+):", own.read_text(), re.M) for own in ROOT.glob("workflow/*/*.smk"))
)


def pages(chosen):
    return pytest.mark.parametrize("page", chosen, ids=lambda page: str(page.relative_to(ROOT)))


# test_tutorial.py runs the tutorial's.
@pages([own for own in PAGES if EXAMPLE.search(own.read_text()) and own.stem != "tutorial"])
def test_examples(page, small_run, tmp_path, monkeypatch):
    for source in (small_run / "results", ROOT / "data", ROOT / "config.yaml"):
        (tmp_path / source.name).symlink_to(source)
    monkeypatch.chdir(tmp_path)
    text = "\n".join(EXAMPLE.findall(page.read_text()))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert result.attempted and not result.failed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings}


def broken_links(text, page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCED.sub("", text)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def code_lines(text):
    prose = FENCED.sub("", text)
    yield from (" ".join(own.split()) for own in re.findall(r"`([^`]+)`", prose))
    yield from re.findall(r"^    (?:\$ )?(\S.*)", prose, re.M)
    for kind, code in FENCED.findall(text):
        yield from code.splitlines() if kind in ("sh", "") else ()


def options_of(command):
    return {"--help", "-h"}.union(*(own.opts for own in command.params))


def unknown_to_snakemake(words):
    given, unknown = SNAKEMAKE.parse_known_args([own for own in words if own != "--brief"])
    return unknown + [own for own in given.targets or () if "/" not in own and own not in RULES]


def unknown_words(line):
    """Those of a command line that its program would not know."""
    if line.startswith("scripts/"):
        return [name for name in line.split()[:1] if not (ROOT / name).exists()]
    if not re.match(r"(kperp|snakemake|make) ", line):
        return []
    program, *words = shlex.split(line, comments=True)
    if program == "make":
        rules = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M)
        return [own for own in words if "=" not in own and own not in rules]
    if program == "snakemake" or words[0] == "run":
        given = words[program == "kperp" :]
        return unknown_to_snakemake([own for own in given if own not in PLACEHOLDERS])
    command = main if words[0].startswith("-") else main.commands.get(words[0])
    if command is None:
        return words[:1]
    unknown = [own for own in words if OPTION.fullmatch(own) and own not in options_of(command)]
    if command.context_settings.get("ignore_unknown_options"):
        return [own for own in unknown if own not in {"--brief", *SNAKEMAKE._option_string_actions}]
    return unknown


def unknown_commands(text):
    known = {"--brief", *SNAKEMAKE._option_string_actions}
    known.update(*map(options_of, main.commands.values()))
    # Those of sbatch that the page on clusters names.
    known |= {"--gpus", "--gres", "--qos", "--cpus-per-task", "--mail-type"}
    for line in code_lines(text):
        yield from unknown_words(line)
        if line.startswith("--") and (alone := OPTION.match(line)) and alone[0] not in known:
            yield alone[0]


@pages(PAGES)
def test_links(page):
    assert list(broken_links(page.read_text(), page)) == []


@pages(PAGES)
def test_commands_and_options(page):
    assert list(unknown_commands(page.read_text())) == []


def test_mistakes_are_found():
    links = "[a](api.md) [b](apy.md) [c](data.md#cuts) [d](data.md#cats) [e](#nowhere)"
    found = broken_links(links, ROOT / "docs" / "api.md")
    assert list(found) == ["apy.md", "data.md#cats", "#nowhere"]
    text = "`kperp fit`, `kperp check --norm 1`, `make al`, `--nrom`\n\n    snakemake closur -n"
    assert list(unknown_commands(text)) == ["fit", "--norm", "al", "--nrom", "closur"]


def test_the_index_lists_every_page():
    listed = set(re.findall(r"\]\((\w+\.md)", (ROOT / "docs" / "README.md").read_text()))
    assert {page.name for page in (ROOT / "docs").glob("*.md")} - listed == {"README.md"}


def test_the_reference_is_that_of_the_code():
    script = runpy.run_path(str(ROOT / "scripts" / "reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["text"](), "run `make reference`"
