"""Finds a scene's rooms from its static geometry, for the reflection probes that place themselves.

survey.py scatters points on the surfaces and in open space. boxes.py fits boxes to the walls that
each point in space sees. cover.py picks the few boxes that hold most of the surfaces.
ground.py adds the outdoors. lint.py uses them for `renderer check`.
interior.py places a camera in a model that is a room, and daylight.py aims a sun into its view.
"""
