"""Making a model passive."""
