"""The spec: its models, and loading it from YAML with line numbers."""
