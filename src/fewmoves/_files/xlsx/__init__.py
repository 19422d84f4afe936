"""Workbooks, read through openpyxl and edited as XML."""
