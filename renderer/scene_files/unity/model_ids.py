"""The file IDs that Unity gives the objects of a model, which scenes refer to them by.

Old .meta files list them. Newer ones do not, since an ID is then a hash of a name or a path.
"""

from collections import Counter, defaultdict

import xxhash

from renderer.scene_files.unity.serialization import Fields

ROOT = "//RootNode"

_CLASSES = {
    1: "GameObject",
    4: "Transform",
    21: "Material",
    23: "MeshRenderer",
    33: "MeshFilter",
    43: "Mesh",
    137: "SkinnedMeshRenderer",
}


def hashed_id(kind: str, name: str, repeat: int = 0) -> int:
    digest = xxhash.xxh64(f"Type:{kind}->{name}{repeat}".encode(errors="replace")).digest()
    return int.from_bytes(digest, signed=True)


class ModelIds:
    def __init__(self, importer: Fields) -> None:
        table = importer["fileIDToRecycleName"]
        numbers = table.data if isinstance(table.data, dict) else ()
        entries = [
            (int(key) // 100_000, int(key), table[key].text()) for key in numbers if key.isdecimal()
        ]
        for entry in importer["internalIDToNameTable"].items():
            first = entry["first"]
            for key in first.data if isinstance(first.data, dict) else ():
                if key.isdecimal():
                    entries.append((int(key), first[key].integer(), entry["second"].text()))
        self._listed = defaultdict[tuple[str, str], list[int]](list)
        for number, file_id, name in entries:
            self._listed[_CLASSES.get(number, ""), name].append(file_id)
        self._goes_by_path = importer["meshes"]["fileIdsGeneration"].integer() == 2
        self._repeats = Counter[tuple[str, str]]()

    def take(self, kind: str, name: str, path: str = "") -> tuple[int, ...]:
        """Return every ID that the next object of a class and name may have, likeliest first."""
        repeat = self._next(kind, name)
        ids = [hashed_id(kind, name, repeat)]
        if path:
            path += "" if kind == "GameObject" else f"/{kind}"
            ids.insert(
                0 if self._goes_by_path else 1, hashed_id(kind, path, self._next(kind, path))
            )
        return (*self._listed[kind, name][repeat : repeat + 1], *ids)

    def _next(self, kind: str, name: str) -> int:
        self._repeats[kind, name] += 1
        return self._repeats[kind, name] - 1
