"""What happens to results in a project: their group, styles and legends, replacing them, and their reports."""
