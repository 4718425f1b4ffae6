"""Temporary: the old name of `survey_files`, to be deleted once nothing imports it."""

from gridca.theory.atlas.survey_files import load_record, save_findings

__all__ = ["load_record", "save_findings"]
