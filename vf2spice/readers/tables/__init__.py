"""Tables of numbers: their layout, their headings, and the response that they hold."""
