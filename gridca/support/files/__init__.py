"""Reading and writing files. The rest of gridca does both only through these modules.

Read `paths.py` first, and then `reading.py` and `writing.py`. `array_files.py` reads an array from
any kind of file, with the help of `grid_csv.py` and `image_files.py`. gridca's own stored formats
are read with `strict_json.py` and `records.py`. `cache.py` keeps what is costly to compute again.
"""
