"""The random data: independent tables, their combinations, and the tree that they imply."""
