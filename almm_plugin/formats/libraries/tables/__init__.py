"""Libraries in tables, however a spreadsheet saved them."""
