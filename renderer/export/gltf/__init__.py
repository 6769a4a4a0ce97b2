"""Writes a scene as binary glTF, with its lights or with their light baked in."""
