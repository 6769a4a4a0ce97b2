"""A Unity material's saved properties, with those that it inherits as a variant."""

from renderer.scene_files.unity.project import Project
from renderer.scene_files.unity.serialization import Fields

_LISTS = ("m_TexEnvs", "m_Ints", "m_Floats", "m_Colors")
_DEEPEST_VARIANT = 32


class Properties(Fields):
    """`properties["_BaseColor"]` is a field. Those of shaders that it once had linger too."""

    def __init__(self, material: Fields, project: Project) -> None:
        chain = [material]
        while len(chain) < _DEEPEST_VARIANT and (
            parent := project.asset(chain[-1]["m_Parent"], "material")
        ):
            chain.append(parent)
        values = {}
        for each in reversed(chain):
            for entry in (e for key in _LISTS for e in each["m_SavedProperties"][key].items()):
                if entry["first"]:  # from before Unity 5.6
                    values[entry["first"]["name"].text()] = entry["second"].data
                elif isinstance(entry.data, dict):
                    values.update(entry.data)
        super().__init__(values, material.place)
        self.material, self.name = material, material["m_Name"].text("Material")
        self.shader = material["m_Shader"].reference()
        self.keywords = {each.text() for each in material["m_ValidKeywords"].items()}
        self.keywords.update(material["m_ShaderKeywords"].text().split())

    def texture(self, *names: str) -> Fields:
        """Return the reference in the first of several slots that holds a texture."""
        slots = (self[name]["m_Texture"] for name in names)
        return next((each for each in slots if each.reference().file_id), Fields(None, self.place))
