"""What a user of the library holds: problems, costs, settings, plans and errors. No solving."""
