"""Problem → ranked solutions. Solvers know nothing of YAML, tables or the terminal."""
