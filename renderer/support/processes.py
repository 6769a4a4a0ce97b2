"""Starting processes: for captures, for the viewer's bakes, and for readers that may crash."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

# A pipe that closes when this process ends. It is keyed by process ID, since a fork copies it.
_lifelines: dict[int, Any] = {}


@contextlib.contextmanager
def process_pool(count: int, wait: bool = True) -> Iterator[Executor]:
    """Yield a pool whose workers end with the block, or with this process however it ends.

    The pool is loky's. It spawns its workers, since a fork can hang once there is an OpenGL
    context. Unlike multiprocessing, it does not run the user's script again in each worker.
    """
    from loky import ProcessPoolExecutor

    env = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # idle ones would spin
    env["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e15"  # else loky mistakes a large scene for a leak
    lifeline, _ = _lifelines.setdefault(os.getpid(), multiprocessing.Pipe(duplex=False))
    pool = ProcessPoolExecutor(count, initializer=_follow_parent, initargs=(lifeline,), env=env)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown(wait)


class ScriptProcess:
    """One of our scripts, which answers each pickle on its input with one on its output.

    It starts when it is first asked, several times faster than a pool's worker.
    """

    def __init__(self, script: Path) -> None:
        self._command = [sys.executable, "-P", str(script)]  # -P keeps its folder off the path
        self._process: Any = None

    def ask(self, question: object) -> Any:
        """Return its answer, or None if it died. The next question then starts it again."""
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        if self._process is None:
            self._process = subprocess.Popen(self._command, stdin=pipe, stdout=pipe, stderr=nowhere)
        try:
            pickle.dump(question, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            return None

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(OSError), process:
                process.kill()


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
