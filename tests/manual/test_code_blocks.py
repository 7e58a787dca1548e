"""Every block of code in the manual runs, in the order of its page, and prints what it shows."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.manual.pages import PAGES, ROOT, blocks, name

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_python(block, names, page):
    test = doctest.DocTestParser().get_doctest(
        block.content, names, page.name, str(page), block.map[0]
    )
    assert test.examples
    report = []
    result = doctest.DocTestRunner(optionflags=FLAGS).run(
        test, out=report.append, clear_globs=False
    )
    assert not result.failed, "".join(report)
    names.update(test.globs)


def run_shell(block, *_):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    before, *steps = re.split(r"^\$ ((?:.*\\\n)*.*)\n", block.content, flags=re.MULTILINE)
    assert not before
    for command, shown in zip(steps[::2], steps[1::2], strict=True):
        done = subprocess.run(
            ["bash", "-c", command],
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert doctest.OutputChecker().check_output(shown, done.stdout, FLAGS), done.stdout


def left_to_ci(block, *_):
    """A target that builds or runs these tests cannot run inside them."""
    run_by_ci = re.findall(r"\bmake\b.*", re.sub("#.*", "", (ROOT / ".ci/run").read_text()))
    for line in block.content.splitlines():
        program, target = line.partition("#")[0].split()
        assert program == "make"
        assert any(target in command.split() for command in run_by_ci), line


RUNNERS = {"pycon": run_python, "console": run_shell, "sh": left_to_ci}


def run(page):
    names = {"__name__": "__main__"}
    for block in blocks(page):
        assert block.info in RUNNERS, f"nothing runs the block at line {block.map[0] + 1}"
        RUNNERS[block.info](block, names, page)


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name)
def test_a_page_does_what_it_shows(page):
    run(page)


@pytest.mark.parametrize(
    "text",
    [
        "```pycon\n>>> 1 + 1\n3\n```",
        "```pycon\nprint(2)\n```",
        "```console\n$ echo 2\n3\n```",
        "```console\n$ false\n```",
        "```sh\nmake nothing\n```",
        "```python\nprint(2)\n```",
        "    print(2)",
    ],
)
def test_a_block_that_is_wrong_or_does_not_run_fails(text, tmp_path):
    (page := tmp_path / "page.md").write_text(text)
    with pytest.raises(AssertionError):
        run(page)
