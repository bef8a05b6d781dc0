"""The tutorials, followed as a reader would. docs/how-to/developing.md has the blocks' rules."""

import re
import shlex
from pathlib import Path

import pytest
from processes import ROOT

TUTORIALS = sorted((ROOT / "docs/tutorials").glob("*.md"))
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
NUMBER = r"(?<![\w.])(-?\d+(?:\.\d+)?)"


def reads_as(shown, line):
    """Trained weights and resampled frames differ in their last digits between machines."""
    parts = re.split(NUMBER, " ".join(shown.split()))
    words = [".*?".join(map(re.escape, part.split("..."))) for part in parts[::2]]
    found = re.fullmatch(NUMBER.join(words), " ".join(line.split()))
    numbers = pytest.approx([float(number) for number in parts[1::2]], rel=0.03, abs=0.1)
    return bool(found) and [float(number) for number in found.groups()] == numbers


def missing_lines(block, text):
    lines = iter(text.splitlines())
    shown = [line for line in block.splitlines() if line.strip() not in ("", "...")]
    return [line for line in shown if not any(reads_as(line, given) for given in lines)]


@pytest.mark.parametrize(
    ("block", "holds"),
    [
        ("a.avi: 72 bpm\n...\nquality 0.90 ...", True),
        ("a.avi: 80 bpm", False),
        ("b.avi: 72 bpm", False),
        ("a.avi: 72", False),
        ("quality 0.50 of 1", False),
        ("quality 0.94 of 1\na.avi: 72 bpm", False),
    ],
)
def test_a_page_may_round_and_shorten_the_output_but_not_change_it(block, holds):
    assert holds != bool(missing_lines(block, "a.avi: 73 bpm\nMOSAIC\n  quality 0.94 of 1\n"))


@pytest.mark.long
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_gives_what_it_shows(page, cli, capfd):
    markdown = page.read_text("utf-8")
    output, variables, checked, wrong = "", {}, 0, []
    for language, title, block in BLOCK.findall(markdown):
        if language == "sh":
            output = ""
            for program, *arguments in map(shlex.split, block.splitlines()):
                outcome = cli(*arguments)
                assert (program, outcome.status) == ("rppgkit", 0), outcome.err
                output += outcome.out
        elif language == "python":
            exec(block, variables)
            output = capfd.readouterr().out
        elif language == "yaml":
            Path(title).write_text(block, "utf-8")
        else:
            text = Path(title).read_text("utf-8") if title else output
            checked += 1
            if missing := missing_lines(block, text):
                wrong.append(f"The page shows\n{missing[0]}\nwhich is not in\n{text[:5000]}")
    assert checked
    assert not wrong, "\n\n".join(wrong)
    named = re.findall(r"`((?:data|pulse|runs)/[^`]*)`", markdown)
    assert [path for path in named if not Path(path).exists()] == []
