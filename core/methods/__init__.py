"""One module or folder for each way to answer a question. None knows of another."""
