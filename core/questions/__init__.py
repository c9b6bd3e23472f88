"""One folder for each question: its data, answer, check and method. None knows of another."""
