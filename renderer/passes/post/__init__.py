"""From the drawn radiance to a picture for a screen."""
