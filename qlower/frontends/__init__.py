"""Readers of the source languages, each a grammar and a lowering into the IR."""
