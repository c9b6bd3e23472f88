"""The least longest trip."""
