"""Reading a table as people save it, with an account of every row and cell."""
