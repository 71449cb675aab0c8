"""Which DC point a model is held to, how sure that is, and what to say of it."""
