"""Text files, workbooks and map layers as rows of text."""
