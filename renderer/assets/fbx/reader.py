"""From what extract.py found in an FBX file to a model, in metres and with +Y up."""

from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from renderer.assets.fbx.animations import read_clips
from renderer.assets.fbx.attachments import with_attachments
from renderer.assets.fbx.extract import Data
from renderer.assets.fbx.materials import FbxMaterials
from renderer.assets.fbx.meshes import FbxMeshes
from renderer.assets.fbx.nodes import read_nodes, visibility
from renderer.assets.meshfiles.linked_files import LinkedFiles, check_triangle_count, open_model
from renderer.assets.model import Model
from renderer.support.errors import InputError, Warnings
from renderer.support.processes import ScriptProcess

_BYTES_FOR_EACH_PROCESS = 32 << 20  # extract.py frees nothing, so it is restarted after this many


class FbxReader:
    """Reads files in one other process, which saves starting one for each."""

    def __init__(self) -> None:
        self._process = ScriptProcess(Path(__file__).with_name("extract.py"))
        self._bytes_read = 0

    def load(self, path: Path, files: LinkedFiles, for_unity: bool = False) -> Model:
        """Return the model in an FBX file. `files` finds its textures.

        `for_unity` gives what a Unity scene uses: still meshes in their bind pose, all their faces
        and levels of detail, and materials without Phong's strengths or Blender's conventions.
        """
        with open_model(path) as (file, size):
            data = file.read()
        if not find_spec("ufbx"):
            raise InputError(f"{path}: FBX needs the ufbx package; install it, or export as glTF")
        scene = self._process.ask((data, for_unity)) or {"error": "its reader crashed"}
        self._bytes_read += size
        if self._bytes_read > _BYTES_FOR_EACH_PROCESS:
            self.close()
        if "error" in scene:
            raise InputError(f"{path}: cannot read it as FBX ({scene['error']}); export it again")
        with np.errstate(invalid="ignore", over="ignore"):  # what is not finite gets a message
            return _model(scene, path, files)

    def close(self) -> None:
        self._process.close()
        self._bytes_read = 0


def load_fbx(path: Path) -> Model:
    with closing(FbxReader()) as reader:
        model = reader.load(path, LinkedFiles(path))
    if model.parts or model.hidden_parts:
        return model
    if not (model.clips or model.lights or model.cameras):
        raise InputError(f"{path}: it holds no faces; export it again with its meshes")
    if model.lights or model.cameras:
        return model
    message = f"{path}: it has animation but no mesh to show; export it with its skin"
    return replace(model, warnings=(*model.warnings, message))


def _model(scene: Data, path: Path, files: LinkedFiles) -> Model:
    warnings = Warnings(path)
    for kind in scene["left_out"]:
        if kind == "skins":
            warnings.add(
                "skinned meshes are shown in their bind pose; convert to glTF to move them"
            )
        else:
            warnings.add("these are left out: {}; convert to glTF to keep them", kind)
    for fault in scene["faults"]:
        warnings.add("faults in it were mended: {}", fault)
    check_triangle_count(
        sum(len(each["corners"]) - 2 * len(each["counts"]) for each in scene["meshes"]), path
    )

    nodes = read_nodes(scene, path)
    is_hidden, is_coarse = visibility(scene, nodes)
    meshes = FbxMeshes(scene, FbxMaterials(scene, files, warnings), warnings)
    parts, hidden_parts = [], []
    for index, name in enumerate(nodes.names):
        if scene["nodes"][index + 1]["mesh"] < 0:
            continue
        if is_coarse[index]:
            warnings.add("of a LOD group, only one level is drawn, and not {}", name)
        elif is_hidden[index]:
            hidden_parts += meshes.parts(index)
            if not scene["for_unity"]:
                warnings.add("hidden meshes are left out: {}", name)
        else:
            parts += meshes.parts(index)
    clips = read_clips(scene, nodes, parts, warnings)
    model = Model(nodes, parts, clips, hidden_parts=hidden_parts, file_unit=scene["unit"])
    model = with_attachments(model, scene, np.logical_or(is_hidden, is_coarse), warnings)
    return replace(model, files=frozenset(files.watched), warnings=warnings.messages())
