"""Values as people type them: numbers, yes and no, ids, times and CSV files."""
