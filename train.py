"""Train a translation system, or a part of one. `python train.py --help` lists the choices."""

from hcmt.cli.main import train

if __name__ == "__main__":
    raise SystemExit(train())
