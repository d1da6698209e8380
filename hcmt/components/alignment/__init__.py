"""Word alignment: training, symmetrisation, and links in Pharaoh format."""
