"""Whether delay lines pay, and which delay model to deliver."""
