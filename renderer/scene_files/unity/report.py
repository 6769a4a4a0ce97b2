"""What an import left out or could only approximate, listed once by kind."""

from collections import defaultdict

from renderer.support.errors import abridged


class Report:
    def __init__(self) -> None:
        self._omitted = defaultdict[str, list[str]](list)
        self._approximated = defaultdict[str, list[str]](list)
        self._notes: dict[str, None] = {}

    def omit(self, kind: str, name: str) -> None:
        self._omitted[kind].append(name)

    def approximate(self, kind: str, name: str) -> None:
        """`kind` says how it differs."""
        self._approximated[kind].append(name)

    def note(self, message: str, is_first: bool = False) -> None:
        self._notes = {message: None} | self._notes if is_first else self._notes | {message: None}

    def messages(self, file: str) -> tuple[str, ...]:
        lists = {"left out": self._omitted, "approximated": self._approximated}
        tables = [
            f"{title}:" + "".join(_row(*each) for each in sorted(kinds.items()))
            for title, kinds in lists.items()
            if kinds
        ]
        return tuple(f"{file}: {message}" for message in (*self._notes, *tables))


def _row(kind: str, names: list[str]) -> str:
    shown = (ascii(name) if not name.isprintable() else name for name in names if name)
    return f"\n  {len(names):,} × {kind}: {abridged(shown, 3)}".removesuffix(": ")
