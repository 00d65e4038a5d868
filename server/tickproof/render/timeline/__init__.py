"""Schedules as Gantt charts. The editor's panel and `tickproof timeline` show the same picture."""

from tickproof.render.timeline.documents import to_html, to_svg
from tickproof.render.timeline.subject import Subject, choose, subject_id, subjects

__all__ = ["Subject", "choose", "subject_id", "subjects", "to_html", "to_svg"]
