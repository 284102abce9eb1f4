"""Runs the docs. A code block whose first line is `# NAME.py`, `.toml` or `.csv` is saved under that name."""

import re
import shlex
import textwrap
from itertools import pairwise
from pathlib import Path

import pytest

import pipecap
from tests.docs import catalogue, findings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG_PAGES = ("equilibrium.md", "europe.md", "findings.md", "plugins.md", "studies.md", "whatif.md")
GUIDES = ("clearing", "controls", "equilibrium", "explain", "files", "plugins", "studies", "whatif")
MANY_SCENARIOS = ("compare", "whatif", "sweep", "exploit", "reproduce", "explain")


def blocks(page):
    found = re.findall(r"^( *)```(\w+)\n(.*?)^\1```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, textwrap.dedent(code)) for _, language, code in found]


def shortened(words, with_searches):
    """Few scenarios. A search is cut short, or left out where it has many entrants, hubs or a large network.

    A sweep over Europe's assumptions plays the first of them.
    """
    if "--verify" in words or "--equilibrium" in words:
        is_small = "--verify" in words or (
            words.index("--equilibrium") <= 3 and not {"--network", "--change"} & {*words}
        )
        if not with_searches:
            return []
        unsearched = shlex.split(re.sub(r" --equilibrium| --effort \S+", "", shlex.join(words)))
        words = [*words, "--effort", 0.005] if is_small else unsearched
    if words[0] == "sweep" and "--controls" in words and any("europe" in word for word in words):
        words = [word.partition(",")[0] if flag == "--vary" else word for flag, word in pairwise(["", *words])]
    if "--index" in words:
        return words
    return [*words, "-n", 1 if words[0] == "exploit" else 2] if words[0] in MANY_SCENARIOS else words


def cases():
    for page in PAGES:
        code = " ".join(code for language, code in blocks(page) if language in ("sh", "python"))
        if code and page.name not in LONG_PAGES:
            yield pytest.param(page, False, id=page.name)
        if page.name in LONG_PAGES or "--equilibrium" in code:
            yield pytest.param(page, True, id=f"all of {page.name}", marks=pytest.mark.slow)


def save_if_named(code, folder):
    if named := re.match(r"# (\S+\.(py|toml|csv))\n", code):
        (folder / named[1]).write_text(code[named.end() :], "utf-8")
    return bool(named)


@pytest.mark.parametrize("guide", GUIDES)
def test_each_guide_opens_with_an_example_and_what_it_prints(cli, tmp_path, guide):
    opening = blocks(ROOT / "docs" / f"{guide}.md")
    first_command = [language for language, _ in opening].index("sh")
    for _, code in opening[:first_command]:
        save_if_named(code, tmp_path)
    (_, command), (language, shown) = opening[first_command : first_command + 2]
    assert language == "text"
    assert shown.strip() in cli("", *shlex.split(command)[1:]).out


@pytest.mark.parametrize(("page", "with_searches"), list(cases()))
def test_the_commands_and_the_code_run(cli, tmp_path, page, with_searches):
    installed, ran = [], 0
    for language, code in blocks(page):
        if not save_if_named(code, tmp_path) and language == "python":
            exec(code, {"__name__": "notebook"})
            ran += 1
        for words in map(shlex.split, code.splitlines() if language == "sh" else ()):
            if words[:3] == ["pip", "install", "-e"]:  # a real install is tested in tests/discovery
                installed += [word for file in Path(words[3]).glob("pipecap_*.py") for word in ("--plugin", file)]
            elif words[0] == "pipecap" and (short := shortened(words[1:], with_searches)):
                result = cli("", *short, *installed)
                assert result.status == 0, (words, result.out, result.err)
                ran += 1
    assert ran


def anchor(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


@pytest.mark.parametrize("page", PAGES, ids=lambda it: it.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        headings = re.findall("^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE)
        assert not heading or heading in map(anchor, headings), (target, heading)


def test_the_readme_repeats_the_headline_as_it_was_found():
    def figures(text):
        return [row.split(" | ")[1:3] for row in text.splitlines() if "±" in row and row.startswith("| ")]

    found = figures(findings.tables()["at-equilibrium"]["table"])
    assert figures((ROOT / "README.md").read_text("utf-8").replace(" |\n", " | \n")) == [found[0], found[-1]]


def test_the_truthful_lead_is_current():
    result = pipecap.compare(["aca", "cca"], metrics="efficiency").to_dict()
    assert (
        f"| `paper-9` | {100 * result['pairs'][0]['difference']:.1f} |" in findings.tables()["at-equilibrium"]["table"]
    )


def test_the_exposure_problem_is_cured_as_the_manual_says(cli, tmp_path):
    page = dict(reversed(blocks(ROOT / "docs" / "explain.md")))
    (tmp_path / "half-route.toml").write_text(page["toml"], "utf-8")
    cures = {(name,): 0 for name in ("cca", "od", "linked")}
    cures |= dict.fromkeys([("aca:release=true",), ("aca", "uioli=true"), ("aca", "trading=hubs")], 50)
    for (mechanism, *changes), bill in cures.items():
        result = pipecap.run(mechanism, "half-route.toml", changes=changes)
        assert (result.outcome.welfare, result.participants["Long"]["payment"]) == pytest.approx((160, bill))


def test_ci_runs_the_readmes_test_command():
    [command] = [code.strip() for language, code in blocks(ROOT / "README.md") if language == "sh" and "pytest" in code]
    assert command in (ROOT / ".ci" / "run").read_text()


def test_the_catalogue_is_in_step_with_the_plugins():
    assert catalogue.PATH.read_text("utf-8") == catalogue.catalogue(), "run python -m tests.docs.catalogue"


def test_the_reference_names_the_whole_public_api():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in pipecap.__all__ if not re.search(rf"`[@\w.]*\b{name}\b", page)] == []
