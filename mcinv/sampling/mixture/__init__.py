"""The mixture that serves as importance density and as independence proposal."""
