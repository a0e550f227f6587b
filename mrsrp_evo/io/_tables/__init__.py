"""Instances as tables: a folder of CSV files, or one workbook."""
