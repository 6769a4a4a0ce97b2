"""Bakes diffuse light by tracing rays on the CPU. docs/theory.md follows a bake step by step.

- scheduler, products, cache: what is baked, and when. baker: the work that products share.
- scene, materials, tracer, geometry: the static scene, and rays against it.
- detail, texels, patches, radiosity: the light on every surface. importance: where it matters.
- gather, sampling, guiding, light_sampling, direct_light, specular: the light at a point.
- layout, partition, portals, connectivity: a volume's bricks, and its probes' visibility.
- surface_samples, sample_filter, relocation, probes, smoothing, fit: the probes' light.
- volume: the steps of a volume's bake, in order.
- lightmap/: the light stored on surfaces. preview/: a rough light for the viewer meanwhile.
- rooms/: where the reflection probes that place themselves go.
"""
