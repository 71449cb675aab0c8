"""Small circuits of positive R, L, C and K, chosen and fitted to the data."""
