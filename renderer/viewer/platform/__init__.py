"""The window, its input, watching files, and Dear ImGui's back ends."""
