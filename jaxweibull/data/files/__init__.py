"""The steps of reading a file.

`decoding` gives its bytes and text; `delimited` and `workbook` cut it into a `grid` of cells; `layout`
finds the table in the grid; `roles` decides what each column holds, from the words in `names`; `cells`
gives the values.
"""
