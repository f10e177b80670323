"""What a person looks at: text, plots and the web page."""
