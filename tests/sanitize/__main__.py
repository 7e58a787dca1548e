"""``python -m tests.sanitize BUILD [PYTEST ARGUMENTS]``: one run for each vector width.

BUILD is a folder that GCC built with ``-DQMART_SANITIZE=ON``, on Linux.
"""

import os
import subprocess
import sys
from pathlib import Path

NATIVE_TESTS = (
    "tests/lp",
    "tests/scenarios/test_scan.py",
    "tests/pricing",
    "tests/game",
    "tests/entropy",
    "tests/restricted",
    "tests/scenarios/test_contract.py",
    "tests/scenarios/test_stored.py",
    "tests/quantum/pseudoinverse/test_native.py",
    "tests/quantum/test_samplers.py",
    "tests/quantum/test_gibbs_state.py",
    "tests/quantum/test_quantum_game.py",
    "tests/quantum/simplex/test_subroutines.py",
)


def _output(*command, environment=None):
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return done.stdout


def _environment(extension):
    linked = dict(
        line.split()[:3:2] for line in _output("ldd", extension).splitlines() if "=>" in line
    )
    # Python itself is not instrumented, so the runtime must come first, and find C++'s `throw`.
    first = [path for lib in ("libasan", "libstdc++") for n, path in linked.items() if lib in n]
    if len(first) != 2:
        sys.exit(f"{extension} was not built by GCC with -DQMART_SANITIZE=ON")
    paths = [str(Path(__file__).with_name("startup")), os.environ.get("PYTHONPATH")]
    return os.environ | {
        "QMART_SANITIZED_BUILD": str(extension),
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "LD_PRELOAD": " ".join(first),
        # Python frees little at exit, and only Python's frames are above an allocation.
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1:malloc_context_size=8",
        "UBSAN_OPTIONS": "print_stacktrace=1",
        "OPENBLAS_NUM_THREADS": "1",
    }


def main(build, *arguments):
    (extension,) = Path(build).resolve().glob("_native*.so")
    environment = _environment(extension)
    script = "from qmart import _native as n; print(n.__file__, *n.instruction_sets(), sep='\\n')"
    loaded, *widths = _output(sys.executable, "-c", script, environment=environment).splitlines()
    if loaded != str(extension):
        sys.exit(f"Python loads {loaded}, and not the sanitized build")
    if chosen := os.environ.get("QMART_INSTRUCTION_SET"):
        widths = [chosen]
    # A sanitizer ends the process, and its report would be lost with a captured descriptor.
    command = [sys.executable, "-m", "pytest", "-q", "--capture=sys", *(arguments or NATIVE_TESTS)]
    for width in widths:
        print(f"sanitizing {width}", flush=True)  # noqa: T201
        at_width = environment | {"QMART_INSTRUCTION_SET": width}
        if subprocess.run(command, env=at_width, check=False).returncode:
            sys.exit(f"failed at {width}")


if __name__ == "__main__":
    main(*sys.argv[1:])
