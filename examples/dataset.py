"""A synthetic data set: random shapes, each picture with its depth, ids and camera."""

from pathlib import Path

import numpy as np
from PIL import Image

from renderer import Camera, Light, Material, Object, Renderer, Scene

random = np.random.default_rng(1)
scene = Scene()
scene.settings.soft_shadows = True
scene.add(Light(type="directional", direction=(0.5, -1, -0.3), angular_diameter=4))
scene.add(Object(name="table", mesh="plane", scale=12))
things = []
for number, shape in enumerate(["cube", "sphere", "cylinder"] * 3):
    scene.add(Material(name=f"paint {number}", base_color=random.uniform(0, 0.9, 3) ** 2))
    thing = Object(name=f"{shape} {number}", mesh=shape, material=f"paint {number}", scale=0.6)
    things.append(scene.add(thing))

lens = {"fx": 380, "fy": 380, "cx": 159.5, "cy": 119.5}  # as OpenCV calibrates one
places = [(x + 0.5, 0.3, z + 0.5) for x in range(-2, 2) for z in range(-2, 2)]
Path("dataset").mkdir(exist_ok=True)
with Renderer(size=(320, 240)) as renderer:
    for sample in range(4):
        for thing, place in zip(things, random.permutation(places), strict=False):
            thing.position, thing.rotation = place, (0, random.uniform(0, 90), 0)
        camera = Camera(position=random.normal((0, 4, 5), 0.4), target=(0, 0, 0), intrinsics=lens)
        frame = renderer.render(scene, camera)
        frame.save(f"dataset/{sample}.png")
        frame.save(f"dataset/{sample}.json")  # the camera's matrices, and the names of the ids
        np.savez_compressed(f"dataset/{sample}.npz", depth=frame.depth, ids=frame.object_id)

    views = [renderer.render(scene, camera, view=name) for name in ("lit", "depth", "object_id")]
    Image.fromarray(np.hstack([each.color for each in views])).save("dataset.png")
