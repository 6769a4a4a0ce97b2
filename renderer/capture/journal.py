"""A record of the finished frames in an output folder, so that a capture can resume."""

from pathlib import Path

from renderer.capture.jobs import Job
from renderer.support.errors import InputError
from renderer.support.files import discard
from renderer.support.memo import digest


class Journal:
    """A line for each frame: a digest of its job, and of the files that it read and wrote."""

    def __init__(self, output: Path, inputs: str, resume: bool) -> None:
        self._output, self._inputs = output, inputs
        self._path = output / ".capture-journal"
        try:
            output.mkdir(parents=True, exist_ok=True)
            for leftover in output.rglob(".????????????.partial.*"):
                discard(leftover)
            if not resume:
                self._path.write_bytes(b"")
            self._path.touch()
            self._done = set(self._path.read_text(errors="replace").split())
        except OSError as error:
            raise InputError(
                f"{output}: cannot write there ({error.strerror}); choose another folder"
            ) from None

    def _entry(self, job: Job) -> str:
        files = [self._output / name for name in job.files]
        sizes = [file.is_file() and file.stat().st_size for file in files]
        return digest(repr(job), self._inputs, sizes)

    def has(self, job: Job) -> bool:
        return self._entry(job) in self._done

    def add(self, job: Job) -> None:
        with self._path.open("a") as file:
            file.write(f"\n{self._entry(job)}")  # so a line that was cut off spoils no other
