"""Sheets of workbooks -> cells."""
