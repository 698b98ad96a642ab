"""The file formats of a result. Those with heavy imports load only when asked for."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from csl.model.diagnostics import ModelError
from csl.model.flat import FlatModel
from csl.model.solution import Result
from csl.report.files import check_destination, write_atomically
from csl.report.json_format import result_json
from csl.report.plans import competition_plan

RESULT_FORMATS = (".json", ".csv", ".xlsx", ".html", ".svg", ".ics", ".plan")

# For each task or variable, beyond what printing takes.
SAVING_SECONDS = {".csv": 2e-5, ".xlsx": 8e-5, ".html": 1.1e-4, ".svg": 7e-5, ".ics": 1.2e-4}
# For importing the library that writes a format.
WRITER_SECONDS = {".xlsx": 0.35, ".ics": 0.1}


def check_format(path: Path, model: FlatModel, whose: str | None = None) -> None:
    """Finds out before a long solve that its result would not suit the file."""
    if path.suffix.lower() == ".svg" and not (
        model.tasks or (model.planning and model.planning.is_timed)
    ):
        raise ModelError("this model has no tasks to draw", None, "save it as .html or .xlsx")
    if path.suffix.lower() == ".ics":
        from csl.report.calendar_file import check_calendar

        check_calendar(model, whose)
    if path.suffix.lower() == ".plan" and not model.planning:
        raise ModelError("this model has no actions, and so no plan", None, "save it as .json")


def check_whose(whose: str | None, paths: Iterable[Path]) -> None:
    if whose is not None and not any(path.suffix.lower() == ".ics" for path in paths):
        raise ModelError(
            "only a calendar file is for one resource or person", None, "add -o FILE.ics"
        )


def save_result(
    result: Result, model: FlatModel | None, title: str, path: Path, whose: str | None = None
) -> None:
    """`model` is None if time ran out before there was one."""
    check_destination(path, RESULT_FORMATS)
    if not result.solved and path.exists():
        raise ModelError(f"there is no solution, so '{path}' is left as it was")
    check_whose(whose, [path])
    write_atomically(path, file_content(result, model, title, path, whose))


def file_content(
    result: Result, model: FlatModel | None, title: str, path: Path, whose: str | None = None
) -> str | bytes:
    """The result in the format of the path's extension. Only a calendar heeds `whose`."""
    if model:
        check_format(path, model, whose)
    suffix = path.suffix.lower()
    if suffix in (".html", ".svg"):
        from csl.report.pages import result_page, result_picture

        return (result_page if suffix == ".html" else result_picture)(result, model, title)
    if suffix == ".ics":
        from csl.report.calendar_file import calendar_file

        return calendar_file(result, model, title, whose)
    if suffix == ".xlsx":
        from csl.report.result_workbook import result_workbook

        return result_workbook(result, model)
    if suffix == ".csv":
        from csl.report.csv_format import result_csv

        return result_csv(result, model)
    return result_json(result) if suffix == ".json" else competition_plan(result)
