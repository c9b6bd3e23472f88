"""The solver kit: the steps that questions share. It does not know which question calls it."""
