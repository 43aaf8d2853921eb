"""`python -m publish [NAME FOLDER...]`: keeps those results as NAME, and rewrites the docs."""

import sys
from pathlib import Path

from publish.kept import keep
from publish.pages import PAGES, drawn, figures, with_tables

if len(sys.argv) == 2:
    sys.exit(__doc__)
if sys.argv[1:]:
    keep(sys.argv[1], list(map(Path, sys.argv[2:])))
for page in PAGES:
    page.write_text(with_tables(page.read_text(encoding="utf-8")), encoding="utf-8")
for path, exhibit in figures().items():
    path.write_text(drawn(exhibit), encoding="utf-8")
