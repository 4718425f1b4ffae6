"""The methods of `run`: one file each, and the list that names them."""
