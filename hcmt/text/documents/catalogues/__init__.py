"""Catalogues: formats that hold a program's messages, each under a key."""
