"""xLights' models."""
