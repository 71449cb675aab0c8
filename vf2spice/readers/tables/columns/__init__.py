"""What the columns of a table mean, and the response that they make."""
