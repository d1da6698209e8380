"""Bytes to records and back: lines and encodings, spreadsheets, TMX, links, language codes, downloads."""
