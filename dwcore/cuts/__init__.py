"""Built-in separators."""
