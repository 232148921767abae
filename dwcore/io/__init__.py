"""Files and modelling libraries in."""
