"""Records the public surface of a release, by building and running that release.

    .venv/bin/python -m tests.release.record COMMIT

This writes COMMIT.json in this folder, and the tests hold all later code to it. It needs git, and
the environment that `make test` creates, into which it installs nothing.
"""

import argparse
import os
import site
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def output(*command, env=None):
    return subprocess.check_output(command, cwd=ROOT, env=env, text=True)


def build(commit, scratch):
    """A folder that holds the package of ``commit``, with its own extension."""
    archive, source, built = scratch / "source.tar", scratch / "source", scratch / "built"
    source.mkdir()
    output("git", "archive", "--output", archive, commit)
    output("tar", "-xf", archive, "-C", source)
    options = ("--quiet", "--no-deps", "--no-build-isolation", "--wheel-dir", scratch)
    output(sys.executable, "-m", "pip", "wheel", *options, source)
    (wheel,) = scratch.glob("*.whl")
    with zipfile.ZipFile(wheel) as files:
        files.extractall(built)
    return built


def describe(built):
    # -S skips the .pth files, through which an editable install would put today's qmart first.
    path = os.pathsep.join([str(built), *site.getsitepackages()])
    program = ("-S", "-m", "tests.release.surface")
    return output(sys.executable, *program, env=os.environ | {"PYTHONPATH": path})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit", help="the release's commit or tag")
    name = parser.parse_args().commit
    commit = output("git", "rev-parse", "--verify", "--short=7", f"{name}^{{commit}}").strip()
    with TemporaryDirectory() as scratch:
        record = describe(build(commit, Path(scratch)))
    (HERE / f"{commit}.json").write_text(record)


if __name__ == "__main__":
    main()
