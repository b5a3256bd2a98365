"""Matrix files. They are recognised by their content, never by their names."""
