"""What each converter of components is given."""

from dataclasses import dataclass

from renderer.scene_files.unity.files import ConvertedFiles
from renderer.scene_files.unity.hierarchy import Hierarchy
from renderer.scene_files.unity.models import Models
from renderer.scene_files.unity.pipeline import Lighting, RenderPipeline
from renderer.scene_files.unity.project import Project
from renderer.scene_files.unity.report import Report
from renderer.scene_files.unity.textures import UnityTextures


@dataclass(frozen=True)
class Context:
    project: Project
    hierarchy: Hierarchy
    pipeline: RenderPipeline
    lighting: Lighting
    models: Models
    textures: UnityTextures
    files: ConvertedFiles

    @property
    def report(self) -> Report:
        return self.project.report
