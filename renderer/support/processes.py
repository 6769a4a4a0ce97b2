"""Starting processes: for captures, for the viewer's bakes, and for readers that may crash."""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

_lifelines: dict[int, Any] = {}  # by process, since a fork copies them


@contextlib.contextmanager
def process_pool(count: int, wait: bool = True) -> Iterator[Executor]:
    """Yield a pool whose workers end with the block, or with this process however it ends.

    They are loky's. Those are spawned, since a fork can hang once there is an OpenGL context, and
    unlike multiprocessing's they do not run the user's script again.
    """
    from loky import ProcessPoolExecutor

    env = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} if count > 1 else {}
    env["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e15"  # or it takes a large scene for a leak
    lifeline, _ = _lifelines.setdefault(os.getpid(), multiprocessing.Pipe(duplex=False))
    pool = ProcessPoolExecutor(count, initializer=_follow_parent, initargs=(lifeline,), env=env)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown(wait)


def run_script(script: Path, data: bytes) -> bytes | None:
    """Return what one of our scripts writes, given `data` to read, or None if it dies.

    It starts several times faster than a pool's worker.
    """
    command = [sys.executable, "-P", str(script)]  # -P keeps its folder off the import path
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    return None if done.returncode else done.stdout


def when_closed(pipe: Any, action: Callable[[], object]) -> None:
    """Run `action` on another thread once the far end of a pipe has been closed."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            pipe.recv_bytes()
        action()

    threading.Thread(target=watch, daemon=True).start()


def _follow_parent(lifeline: Any) -> None:
    # Only the parent holds this pipe open. Polling `getppid` would not work on Windows.
    when_closed(lifeline, lambda: os._exit(1))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent
