"""Finding the cycles of a repeated movement in one kind of signal."""
