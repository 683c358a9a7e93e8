"""Runs the guide's commands. As a script, it pastes their output into the guide, and renews its picture."""

import json
import os
import re
import shlex
import shutil
import textwrap
from contextlib import chdir
from difflib import SequenceMatcher
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import pytest
from typer.testing import CliRunner

from missdag.command.cli import app
from missdag.command.example import TRIALS

GUIDE = Path(__file__).parents[3] / "docs" / "your-table.md"
#: A command; a place for those parts of its output that start as a pattern does; or one for its methods.
PARTS = re.compile(
    r"^python -m missdag.command.example (?P<trial>\w+) > (?P<file>\S+)|^missdag (?P<command>fit .*)"
    r"|^(?P<mark><!-- printed: (?P<start>.*) -->\n)```text\n(?s:.*?)```|^<!-- methods -->\n(>.*\n)+",
    re.MULTILINE,
)
TRUTH = {
    *(("age", "exercise", 0), ("age", "swelling", 0), ("arm", "swelling", 0), ("swelling", "pain", 0)),
    *(("exercise", "pain", 0), ("pain", "sleep", 0), ("sleep", "pain", 1), ("pain", "pain", 1)),
}


def page_data():
    return json.loads(re.search('id="data">(.*?)</script>', Path("graph/report.html").read_text("utf-8"))[1])


def wrapped(text, indent):
    return "\n".join(textwrap.fill(line, 120, subsequent_indent=indent) for line in text.splitlines())


def repasted():
    printed = []

    def renew(part):
        if part["trial"]:
            TRIALS[part["trial"]]().to_csv(part["file"], index=False, na_rep="NA")
        elif part["command"]:
            result = CliRunner().invoke(app, shlex.split(part["command"]), catch_exceptions=False)
            assert result.exit_code == 0, result.output
            printed[:] = [*result.stderr.splitlines(), *result.stdout.split("\n\n")]
        elif part["start"]:
            chosen = "\n\n".join(text for text in printed if re.match(part["start"], text))
            assert chosen, part["start"]
            return f"{part['mark']}```text\n{wrapped(chosen, '    ')}\n```"
        else:
            lines = wrapped(page_data()["methods"], "").splitlines()
            return "<!-- methods -->\n" + "".join(f"> {line}".rstrip() + "\n" for line in lines)
        return part[0]

    return PARTS.sub(renew, GUIDE.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("guide")):
        return repasted(), page_data(), nx.read_graphml("graph/graph.graphml", force_multigraph=True)


def test_the_guide_shows_what_its_commands_print(rerun):
    """The numbers move with the sampler, and with them the order of the links, so only words are compared."""
    for shown, printed in zip(*map(PARTS.finditer, (GUIDE.read_text("utf-8"), rerun[0])), strict=True):
        words = (sorted(re.findall(r"[A-Za-z]+", part[0])) for part in (shown, printed))
        likeness = SequenceMatcher(None, *words, autojunk=False).ratio()
        assert likeness > 0.85, f"Run python {os.path.relpath(__file__)}, to paste this:\n{printed[0]}"


def test_what_the_guide_says_of_the_truth_holds(rerun):
    _, page, graph = rerun
    assert set(graph.edges(data="lag")) == TRUTH
    assert [each["column"] for each in page["visits"]["predictors"]] == ["pain"]
    # A change of one in pain leaves a half at the next visit, and the sixth visit has gathered six of them.
    for effect, direct, sign in zip(page["effects"], (-4 * 1.2, -0.8), (1, -1), strict=True):
        excess = direct * sum(0.5**k for k in range(6)) - effect["estimate"]
        assert 0 < sign * excess < 0.6 * (effect["high"] - effect["low"]) and effect["high"] < 0
        assert effect["tipping"]["before"] < -1
    assert page["effects"][1]["strongest"]["column"] == "age"


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        GUIDE.write_text(repasted(), encoding="utf-8")
        shutil.copy("graph/graph.png", GUIDE.parent)
