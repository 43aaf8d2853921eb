"""`python -m publish [NAME FOLDER...]`: keeps those results as NAME, and rewrites the docs."""

import sys
from pathlib import Path

from publish.kept import keep
from publish.pages import PAGES, figure_items, sealed_svg, with_tables


def main(arguments: list[str]) -> None:
    """Keep the results that the arguments name, if any, and rewrite every table and figure."""
    if len(arguments) == 1:
        sys.exit(__doc__)
    if arguments:
        study, *folders = arguments
        keep(study, [Path(folder) for folder in folders])
    for page in PAGES:
        page.write_text(with_tables(page.read_text(encoding="utf-8")), encoding="utf-8")
    for path, item in figure_items().items():
        path.write_text(sealed_svg(item), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
