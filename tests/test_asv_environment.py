import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
FOR_REPORTS_AND_DOWNLOADS = {"asv", "jinja2", "matplotlib", "seaborn", "pooch", "requests"}
FOR_SOURCE_LINES = {"backports"}
FOR_WORKBOOKS = {"python-calamine"}  # imported only to read one, and the suite has none


def test_asv_installs_every_dependency_that_a_study_needs():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    needed = {re.match(r"[\w-]+", each)[0] for each in declared} - FOR_REPORTS_AND_DOWNLOADS
    needed -= FOR_SOURCE_LINES | FOR_WORKBOOKS
    settings = re.sub(r"//.*", "", (ROOT / "asv.conf.json").read_text())
    assert needed <= set(re.findall(r"[\w-]+", settings))
