"""Cells, headers and sheets, from CSV files and workbooks."""
