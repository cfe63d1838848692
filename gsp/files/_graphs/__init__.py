"""Graph files. `read` decides the format once, and each parser gives `Edges` or refuses."""
