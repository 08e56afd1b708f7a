"""The HTML of the report, and of what a notebook shows. Whatever is filled in is escaped."""

from pathlib import Path

import jinja2

PAGE = Path(__file__).parent / "page"
_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.FileSystemLoader(PAGE), autoescape=True, trim_blocks=True, lstrip_blocks=True
)


def render(template: str, **values: object) -> str:
    return _ENVIRONMENT.get_template(template).render(**values)
