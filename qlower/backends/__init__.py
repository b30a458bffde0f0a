"""Writers of the output languages."""
