"""The menus, dialogs and panels around the picture."""
