"""Where a free fit of the lowest samples leads at 0 Hz, and how surely."""
