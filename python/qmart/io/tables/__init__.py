"""Any source as rows of text, and the numbers, dates and headings in them."""
