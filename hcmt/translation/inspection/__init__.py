"""Why a system said what it said: derivations, word links and confidences, as JSON lines or a web page."""
