"""Sentence pairs from what people have: folders of catalogues, books and documents in two languages.

`folders` reads a corpus. `paths` matches the files of the two languages, `keys` joins their messages and
verses, and `sentences` aligns what has no keys. No module here knows a format.
"""
