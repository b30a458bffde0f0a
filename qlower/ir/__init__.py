"""The typed SSA IR that every frontend lowers into and every backend reads."""
