"""The `ata` command: Typer commands and Rich displays."""
