"""Bytes to rows: text files, workbooks, map layers and rows in memory."""
