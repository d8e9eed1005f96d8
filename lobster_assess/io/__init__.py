"""Reading and writing files: text, TOML, workbooks and tables, and the errors that bad input raises."""
