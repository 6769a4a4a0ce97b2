"""Ray-traced diffuse light for probes, and the cache that keeps it."""
