"""The window: navigation, editing, hot reload and background bakes."""
