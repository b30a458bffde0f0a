"""A quantum compiler: OpenQASM, cQASM and Q# in, hardware-ready programs out."""
