"""Running trials in another process, so that a crash or a hang is one more result."""

import faulthandler
import multiprocessing
import sys
import warnings

import qmart

REFUSED = "refused (SolverError)"
WRONG, RAISED, CRASHED, HUNG = FAULTS = ("WRONG ANSWER", "RAISED", "CRASHED", "HUNG")


def watched(trial, seeds, patience, start_method="spawn"):
    """Yields ``(seed, verdict, detail)``. A trial has ``patience`` seconds."""
    context = multiprocessing.get_context(start_method)
    seeds = list(seeds)
    while seeds:
        ours, theirs = context.Pipe(duplex=False)
        worker = context.Process(target=_work, args=(trial, seeds, theirs), daemon=True)
        worker.start()
        theirs.close()
        try:
            ours.recv()  # the time to start is no trial's
            verdict = None
            while seeds and verdict not in (CRASHED, HUNG):
                verdict, detail = _next(ours, worker, patience)
                yield seeds.pop(0), verdict, detail
        finally:
            worker.kill()
            worker.join()


def _next(pipe, worker, patience):
    if not pipe.poll(patience):
        return HUNG, f"no answer in {patience:g} s"
    try:
        return pipe.recv()
    except EOFError:
        worker.join()
        return CRASHED, f"exit status {worker.exitcode}"


def _work(trial, seeds, pipe):
    faulthandler.enable(sys.__stderr__)
    warnings.simplefilter("error")
    pipe.send(None)
    for seed in seeds:
        try:
            pipe.send((trial(seed), ""))
        except qmart.SolverError as error:
            pipe.send((REFUSED, str(error)))
        except AssertionError as error:
            pipe.send((WRONG, str(error)))
        except Exception as error:  # noqa: BLE001 (any other is a fault to report)
            pipe.send((RAISED, repr(error)))
