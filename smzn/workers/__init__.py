"""Runs work in parallel behind one interface, `Pool`."""
