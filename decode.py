"""Translate with a trained system. `python decode.py --help` lists the choices."""

from hcmt.cli.main import decode

if __name__ == "__main__":
    raise SystemExit(decode())
