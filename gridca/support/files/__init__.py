"""Reading the files that users give, and writing files so that none is ever left half made.

Read `paths.py` first, and then `reading.py` and `writing.py`. `array_files.py` reads an array from
any kind of file, with the help of `grid_csv.py` and `image_files.py`. gridca's own stored formats
are read with `strict_json.py` and `records.py`. `cache.py` keeps what is costly to compute again.
"""
