"""A Unity material's saved properties, with those that it inherits as a variant."""

from renderer.scene_files.unity.project import Project
from renderer.scene_files.unity.serialization import Fields

_MAX_VARIANT_DEPTH = 32


class Properties:
    """A material's textures, colours and numbers, by name.

    The three are kept apart, since a material retains the properties of its earlier shaders.
    """

    def __init__(self, material: Fields, project: Project) -> None:
        chain = [material]
        while len(chain) < _MAX_VARIANT_DEPTH and (
            parent := project.asset(chain[-1]["m_Parent"], "material")
        ):
            chain.append(parent)
        self.maps, self.colors = _merged(chain, "m_TexEnvs"), _merged(chain, "m_Colors")
        self.numbers = _merged(chain, "m_Ints", "m_Floats")
        self.material, self.name = material, material["m_Name"].text("Material")
        self.shader = material["m_Shader"].reference()
        self.keywords = {each.text() for each in material["m_ValidKeywords"].items()}
        self.keywords.update(material["m_ShaderKeywords"].text().split())

    def texture(self, *names: str) -> Fields:
        """Return the reference in the first of several slots that holds a texture."""
        slots = (self.maps[name]["m_Texture"] for name in names)
        return next((each for each in slots if each.reference().file_id), Fields(None, ""))


def _merged(chain: list[Fields], *lists: str) -> Fields:
    """Return the entries of some lists by name. `chain` is a material and then its ancestors."""
    values = {}
    for material in reversed(chain):
        for entry in (each for key in lists for each in material["m_SavedProperties"][key].items()):
            if entry["first"]:  # from before Unity 5.6
                values[entry["first"]["name"].text()] = entry["second"].data
            elif isinstance(entry.data, dict):
                values.update(entry.data)
    return Fields(values, chain[0].place)
