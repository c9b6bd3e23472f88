"""What may be asked about a problem besides the least distance, and the answers."""
