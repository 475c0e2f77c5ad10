"""Services as a table, JSON or YAML."""
