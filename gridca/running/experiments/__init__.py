"""Many runs or verdicts, written into a folder from which the work can be resumed.

A *sweep* (`gridca.scale`) runs algorithms at many sizes and seeds. A *survey* (`gridca.survey`)
classifies a family of problems. Read `sweep.py` first. It plans with `sweep_arguments.py`, gets
each of its `rows.py` from `measuring.py`, and stores them with `sweep_record.py` and
`sweep_files.py`. `survey.py` stands apart, and shares only `folders.py`.
"""
