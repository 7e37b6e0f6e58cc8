"""Users' files in, clean tables out."""
