"""The HTTP server: LibreTranslate's and Apertium's interfaces to open models, and one page for people."""
