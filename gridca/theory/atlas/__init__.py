"""Classifying whole families of problems at once, for `gridca survey`.

Allowing more patterns never makes a problem harder, so a proof about one member of a family
settles many others. Read these first, in order:

1. families.py writes each member as a set of bits.
2. findings.py has what a survey can find about one member, and survey_files.py stores that.
3. implications.py works out which other members the findings settle.

exploring.py looks for new findings, with shared_solvers.py for algorithms and shared_proofs.py for
lower bounds. summaries.py makes the rows of the CSV file. docs/reference/surveys.md describes
surveys for their users.
"""
