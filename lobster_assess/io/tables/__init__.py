"""Reading a table as people save it, with an account of every row and cell.

A table passes through three forms:

1. A `Sheet` holds the cells of a file that are not blank. `sources` opens text, a workbook or a data frame as one.
2. A `Grid` holds those cells as columns under their headings. `header` finds the headings, and `body` sets the rows
   of data apart from titles, comments and notes.
3. A `Table` holds clean values. `grid_reader` reads them from a grid, as a `Layout` describes.

Each row or cell that is dropped on the way is entered in the table's `Account`, with the reason.
"""
