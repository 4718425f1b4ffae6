"""Reading and writing files. The rest of gridca does both only through these modules.

Read `paths` first, then `reading` and `writing`. `array_files` reads an array from any kind of
file, with the help of `grid_csv` and `image_files`. gridca's own stored formats are read with
`strict_json` and `records`. `cache` keeps what is costly to compute again.
"""
