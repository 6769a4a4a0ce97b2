"""The transfer: which surfel sees which. It depends on shapes alone, and not on lights or colours.

Each surfel traces cosine-weighted rays once, and keeps what they hit. Those are samples of its form
factors (Goral et al., "Modeling the Interaction of Light Between Diffuse Surfaces", 1984), so a
bounce of light is a mean over them, and traces nothing.
"""

from typing import Annotated

import numpy as np

from renderer.bake.analysis.tracer import FAR
from renderer.bake.transport.compiler import Float32Rows, function, kernel, local
from renderer.bake.transport.materials import Geometry, Points, face_normal
from renderer.bake.transport.rays import HIT, LIFT, Hit, face_of, trace
from renderer.bake.transport.sampling import cosine_direction, lattice_point
from renderer.bake.transport.surfels import ORIGINS, UNSEEN, SurfelIndex, find_surfel
from renderer.bake.transport.vectors import Vec3, store, vec3, vector
from renderer.support.geometry import Records

LINK = np.dtype([("surfel", "i4"), ("tint", "u1", 3)], align=True)
"""What one ray hit: a surfel, SKY, UNLIT or UNSEEN. The tint of any glass is from 0 to 255."""
Links = Annotated[Records, LINK, 2]
SKY = -3


@function
def landing(scene: Geometry, hit: Hit, origin: Vec3, direction: Vec3) -> tuple[int, Vec3]:
    """Return the face that a ray hit, and the point just above it."""
    face = face_of(scene, hit, direction)
    # Stepping back along the ray, too, keeps the point on its own side of a corner's other wall.
    position = origin + direction * max(hit.distance - LIFT * scene.epsilon, hit.distance / 2)
    return face, position + face_normal(scene, face) * scene.epsilon


@function
def is_drawn(scene: Geometry, face: int) -> bool:
    return not face & 1 or scene.materials[scene.triangles[face >> 1].material].double_sided


@kernel
def trace_links(
    start: int,
    stop: int,
    scene: Geometry,
    index: SurfelIndex,
    origins: Points,
    links: Links,
    distances: Float32Rows,
) -> None:
    """Fill (surfels, rays) links and their lengths, which are negative for a culled back face."""
    hit, rays = local(HIT), links.shape[1]
    for row in range(start, stop):
        for ray in range(rays):
            u, v = lattice_point(row, ray, rays)
            origin, link = origins[row, ray % ORIGINS].position, links[row, ray]
            direction = cosine_direction(index.surfels[row].normal, u, v)
            link.surfel, distances[row, ray] = SKY, FAR
            if trace(scene, hit, origin, direction, FAR):
                face, position = landing(scene, hit, origin, direction)
                link.surfel = find_surfel(scene, index, face, position)
                distances[row, ray] = hit.distance if is_drawn(scene, face) else -hit.distance
            for channel in range(3):
                link.tint[channel] = 255 * hit.tint[channel] + 0.5


@kernel
def bounce(
    start: int, stop: int, links: Links, leaving: Float32Rows, arriving: Float32Rows
) -> None:
    """Give each surfel the mean radiance of those that it sees.

    Nothing is known of a crevice that is UNSEEN, so it is left out of the mean. As black, it would
    lose light at every bounce. `leaving` starts with a black row for each link that is no surfel.
    """
    for row in range(start, stop):
        total, count = vector(0), 0
        for link in links[row]:
            count += link.surfel != UNSEEN
            total += vec3(link.tint[0], link.tint[1], link.tint[2]) * leaving[link.surfel - SKY]
        store(arriving[row], total / (255 * max(count, 1)))
