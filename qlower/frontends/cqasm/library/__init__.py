"""The built-in names of cQASM 2.0, and the default prelude."""
