"""What users read: answers, progress, overviews and exported files."""
