"""Feature templates, MaxEnt and a linear-chain CRF: nothing about translation."""
