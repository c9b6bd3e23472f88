"""The scaled model, drafts, and the steps that methods share: allocate, round, locate, bound."""
