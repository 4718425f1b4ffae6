"""LCL problems: the model, the catalogue and the file formats."""
