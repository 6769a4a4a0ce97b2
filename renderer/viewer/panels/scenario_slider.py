"""One slider through all the scene's scenarios, which blends each with the next."""

from imgui_bundle import imgui

from renderer.evaluation.keyframes import weights_of
from renderer.evaluation.snapshot import Snapshot
from renderer.scene.schema.common import animates
from renderer.support.files import as_utf8
from renderer.viewer.model.session import EditSession
from renderer.viewer.widgets import tooltip

_WIDTH = 14  # lines of text


def scenario_slider(session: EditSession, snapshot: Snapshot) -> None:
    """Draw it, if there are scenarios. With only one, it starts from the scene as written."""
    names: list[str | None] = [*session.scene.scenarios]
    if not names:
        return
    names = names if len(names) > 1 else [None, *names]
    weights, settings = weights_of(snapshot.settings.scenario), session.scene.settings
    place = sum(weights.get(name or "", 0) * index for index, name in enumerate(names))
    shares = [f"{name} {weight:.0%}" for name, weight in weights.items() if weight >= 0.005]
    label = as_utf8(", ".join(shares) or "no scenario").replace("%", "%%")
    is_animated = animates(settings, "scenario")
    imgui.set_next_item_width(_WIDTH * imgui.get_font_size())
    imgui.begin_disabled(is_animated)
    flags = imgui.SliderFlags_.no_round_to_format | imgui.SliderFlags_.no_input
    is_dragged, place = imgui.slider_float("##scenario", place, 0, len(names) - 1, label, flags)
    imgui.end_disabled()
    tooltip("Keyframes choose the scenario." if is_animated else "Drag to blend the scenarios.")
    imgui.same_line()
    if is_dragged:
        session.change(settings, scenario=scenario_at(names, place))


def scenario_at(names: list[str | None], place: float) -> str | dict[str, float] | None:
    """Return `settings.scenario` for a place from 0 to the last name's index."""
    index, share = divmod(round(100 * place), 100)
    if not share:
        return names[index]
    weights = {names[index]: (100 - share) / 100, names[index + 1]: share / 100}
    return {name: weight for name, weight in weights.items() if name}
