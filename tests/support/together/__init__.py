"""All questions and options together. Only `asking` imports `core`."""
