"""Each page's Python examples run from top to bottom, and its study files and commands parse."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import typer

import jaxweibull as jw
from jaxweibull.cli.main import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [pytest.param(page, id=str(page.relative_to(ROOT))) for page in PAGES if blocks(page, language)]


@pytest.mark.parametrize("page", pages_with("python"))
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for number, block in enumerate(blocks(page, "python"), 1):
        exec(compile(block, f"{page.name}, example {number}", "exec"), names)
    plt.close("all")
    assert names["jw"] is jw


@pytest.mark.parametrize("page", pages_with("toml"))
def test_the_study_files_load(page, tmp_path):
    for block in blocks(page, "toml"):
        (tmp_path / "study.toml").write_text(block)
        assert jw.Study.load(tmp_path / "study.toml").schemes


def test_the_commands_parse():
    commands = typer.main.get_command(app).commands
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.replace("\\\n", "").splitlines()]
    calls = [shlex.split(line.partition(" > ")[0], comments=True) for line in lines if line.startswith("jaxweibull ")]
    assert {call[1] for call in calls} == set(commands)
    for _, name, *arguments in calls:
        commands[name].make_context(name, arguments)


def test_the_api_page_has_every_public_name():
    documented = {line.rpartition(".")[2] for line in (ROOT / "docs/api.md").read_text().splitlines() if ":::" in line}
    assert documented >= set(jw.__all__)
