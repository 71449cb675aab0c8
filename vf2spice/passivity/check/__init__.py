"""Whether a model is passive."""
