"""Opens a Unity scene or prefab as a scene of ours. docs/unity.md says what is read.

`serialization` parses Unity's files and `project` finds them by GUID. `prefabs` expands a scene
into objects, which `hierarchy` joins into a tree. `scene` then calls one module for each kind of
component. Unity is left-handed, so Z is mirrored as values are read.
"""
