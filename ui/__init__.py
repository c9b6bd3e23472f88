"""What a person looks at: layer styles, the report and the planner panel."""
