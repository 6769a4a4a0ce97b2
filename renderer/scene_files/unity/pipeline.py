"""The project's render pipeline and lighting settings, which decide how the rest is read."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from renderer.scene_files.unity.project import Project
from renderer.scene_files.unity.serialization import Fields, listed

_URP = "UnityEngine.Rendering.Universal.UniversalRenderPipeline"
_SUBTRACTIVE = 1
_FORWARD_PLUS = (2, 3)  # and Deferred+, which chooses probes in the same way


@dataclass(frozen=True)
class RenderPipeline:
    is_built_in: bool
    is_gamma: bool
    graphics: Fields
    quality: Fields
    """The current quality level."""
    asset: Fields
    """URP's pipeline asset. It is empty if there is none, as is its default `renderer`."""
    renderer: Fields
    global_settings: Fields

    @classmethod
    def of(cls, project: Project, looks_built_in: Callable[[bool], bool]) -> "RenderPipeline":
        """Read the project's settings.

        Where they name no pipeline, as in a package, `looks_built_in(default)` decides.
        """
        graphics, levels = project.settings("GraphicsSettings"), project.settings("QualitySettings")
        current = levels["m_CurrentQuality"].integer()
        quality = (*levels["m_QualitySettings"].items()[current:], Fields(None, ""))[0]
        fields = quality["customRenderPipeline"], graphics["m_CustomRenderPipeline"]
        chosen = next((each for each in fields if each.reference().file_id), fields[1])
        is_built_in = not chosen.reference().file_id and (
            bool(chosen) or looks_built_in(bool(graphics))
        )
        asset = project.asset(chosen, "pipeline asset")
        index = asset["m_DefaultRendererIndex"].integer()
        listed_renderer = (*asset["m_RendererDataList"].items()[index:], asset["m_RendererData"])[0]
        is_gamma = project.settings("ProjectSettings")["m_ActiveColorSpace"].integer(1) == 0
        renderer = project.asset(listed_renderer, "renderer asset")
        by_pipeline = graphics["m_RenderPipelineGlobalSettingsMap"]
        global_settings = project.asset(by_pipeline[_URP], "pipeline asset")
        return cls(is_built_in, is_gamma, graphics, quality, asset, renderer, global_settings)

    @property
    def is_forward_plus(self) -> bool:
        return self.renderer["m_RenderingMode"].integer() in _FORWARD_PLUS

    @property
    def culls_lights_by_layer(self) -> bool:
        """Whether lights' culling masks count. Of URP's paths, only Forward has them."""
        return self.renderer["m_RenderingMode"].integer() == 0

    @property
    def rotates_probes(self) -> bool:
        """Whether a reflection probe's box turns with it, as it may from Unity 6.3."""
        return not self.is_built_in and self._global_setting("useReflectionProbeRotation").flag()

    @property
    def default_profile(self) -> Fields:
        """The reference to Unity 6's default volume profile."""
        older = self.global_settings["m_DefaultVolumeProfile"]
        return self._global_setting("m_VolumeProfile") or older

    def _global_setting(self, key: str) -> Fields:
        groups = self.global_settings["references"]["RefIds"].items()
        return next(filter(None, (each["data"][key] for each in groups)), Fields(None, ""))

    def settings(self, project: Project) -> dict[str, Any]:
        """Return the pipeline as our `settings`, and report where the picture will differ."""
        asset, report = self.asset, project.report
        keys: dict[str, Any] = {}
        if self.is_gamma:
            keys["color_space"] = "gamma"
            report.note(
                "this is a gamma project. Lights are added in gamma space as in Unity, but "
                "blending, fog and bloom are linear here, so glass and fog look lighter"
            )
        if self.is_built_in:
            keys["light_falloff"] = "built_in"
            report.note(
                "this project uses the built-in pipeline. Its light falloff is kept, but "
                "highlights and spot cones have URP's shapes, every light is shaded per pixel, "
                "and reflection probes blend across an object rather than for the whole of it"
            )
        elif asset["m_RenderPipelineSettings"]:
            report.note(
                "this project uses HDRP, which is read as URP. Its lights are far brighter and its "
                "sky is left out; lower settings.exposure"
            )
        distance = self.quality["shadowDistance"] if self.is_built_in else asset["m_ShadowDistance"]
        if distance:
            keys["shadow_distance"] = listed(distance.number(low=0.01))
        if self.is_forward_plus:
            keys["probe_selection"] = "per_pixel"
        elif not asset["m_ReflectionProbeBlending"].flag(True):
            keys["probe_blending"] = False
        if not asset["m_ReflectionProbeBoxProjection"].flag(True):
            keys["box_projection"] = False
        for listed_feature in self.renderer["m_RendererFeatures"].items():
            feature = project.asset(listed_feature, "renderer feature")
            if not feature["m_Active"].flag():
                continue
            if (ssao := feature["m_Settings"])["DirectLightingStrength"]:
                keys["ssao"] = True
                keys["ssao_radius"] = listed(ssao["Radius"].number(0.25, 0.01))
                keys["ssao_intensity"] = listed(ssao["Intensity"].number(1, 0))
            else:
                report.omit("renderer feature", name := feature["m_Name"].text())
                if re.search(r"(?i:reflection)|SSR", name):
                    report.note(
                        "its plug-in for reflections is not run; ours come with "
                        "--set settings.preset=realistic"
                    )
        return keys


@dataclass(frozen=True)
class Lighting:
    """Which kinds of global illumination the scene has switched on."""

    is_baked: bool
    is_realtime: bool
    """Whether Enlighten's realtime GI is on, which makes realtime lights bounce."""
    texels_per_metre: float
    bounce_keys: dict[str, float]
    """Those of our settings that scale the bounce."""

    @classmethod
    def of(cls, project: Project, lightmap_settings: Fields) -> "Lighting":
        asset = project.asset(lightmap_settings["m_LightingSettings"], "lighting settings")
        settings = asset or lightmap_settings["m_GISettings"]
        editor = lightmap_settings["m_LightmapEditorSettings"]
        scales = {
            "albedo_boost": settings["m_AlbedoBoost"].number(1, 1, 10),
            "indirect_intensity": settings["m_IndirectOutputScale"].number(1, 0, 100),
        }
        lighting = cls(
            settings["m_EnableBakedLightmaps"].flag(True),
            settings["m_EnableRealtimeLightmaps"].flag(),
            (asset or editor)["m_BakeResolution"].number(40),
            {key: listed(value) for key, value in scales.items() if value != 1},
        )
        if lighting.is_baked and (asset or editor)["m_MixedBakeMode"].integer() == _SUBTRACTIVE:
            project.report.approximate("Subtractive lighting, shown as Baked Indirect", "")
        if lighting.bakes and settings["m_BounceScale"].number(1) != 1:
            project.report.omit("lighting setting", "Bounce Scale")
        return lighting

    @property
    def bakes(self) -> bool:
        return self.is_baked or self.is_realtime
