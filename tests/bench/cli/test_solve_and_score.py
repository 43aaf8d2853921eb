import json
import re
import subprocess
import sys
from importlib.metadata import version

import pytest

from mmas_core import load_instance, write_tour
from oracles import euclidean_length
from support import COMMAND, cli


def test_solve_and_score_agree_with_rescoring(tmp_path):
    tour = tmp_path / "best tour"
    solved = cli("solve", "uniform-50", "--iterations", 5, "--threads", 2, "--isa", "portable",
                 "--neighbors", "all", "--tour", tour, "--json")  # fmt: skip
    assert (solved.returncode, solved.stderr) == (0, "")
    answer = json.loads(solved.stdout)
    assert sorted(answer["tour"]) == list(range(1, 51))
    points = load_instance("uniform-50").points.tolist()
    assert answer["length"] == euclidean_length(points, [city - 1 for city in answer["tour"]])
    assert [answer[key] for key in ("kernel", "isa", "threads", "iterations")] == [
        "vroulette1", "portable", 2, 5,
    ]  # fmt: skip
    assert answer["seconds_per_iteration"] > 0
    assert json.loads(cli("score", "uniform-50", tour, "--json").stdout) == {
        "length": answer["length"]
    }


def test_solve_defaults_to_the_papers_settings():
    answer = json.loads(cli("solve", "uniform-30", "--json").stdout)
    assert (answer["iterations"], answer["ants"], answer["neighbors"]) == (512, 30, 20)


def test_a_scale_multiplies_the_lengths(tmp_path):
    (tmp_path / "p.csv").write_text("0,0\n0.3,0.4\n0.3,0\n0,0.4\n")
    solved = cli("solve", tmp_path / "p.csv", "--scale", 10000, "--json")
    assert json.loads(solved.stdout)["length"] == 14000


def test_lengths_in_the_unit_square_are_in_its_own_units(tmp_path):
    (tmp_path / "p.csv").write_text("0,0\n0.3,0.4\n0.3,0\n0,0.4\n")
    write_tour([0, 1, 2, 3], tmp_path / "crossed")

    def output(words):
        return cli(*words.split(), cwd=tmp_path).stdout

    assert output("solve p.csv").startswith("p: length 1.4\n")
    reached = json.loads(output("solve p.csv --target 1.4 --json"))
    assert (reached["length"], reached["iterations"] < 512) == (1.4, True)
    assert json.loads(output("solve p.csv --target 1.399999 --json"))["iterations"] == 512
    scored = json.loads(output("score p.csv crossed --bound --json"))
    assert scored == {"length": 1.8, "lower_bound": 1.4}
    assert re.match(
        r"p: length 1\.8\n.* is 1\.4, .* 28\.58%", output("score p.csv crossed --bound")
    )


def test_both_commands_take_columns(tmp_path):
    (tmp_path / "p.csv").write_text("from,to,km,min\nA,B,50,5\nA,C,70,7\nB,C,30,3\n")
    solved = cli("solve", "p.csv", "--columns", "min", "--tour", "best", cwd=tmp_path)
    assert solved.stdout.startswith("p: length 15\n")
    scored = cli("score", "p.csv", "best", "--columns", "1,2,3", cwd=tmp_path)
    assert scored.stdout == "p: length 150\n"


@pytest.mark.parametrize(
    "content", [b"algorithm,length\ncolony,5219\n", b'{"length": 5}\n', b"[\n", b"PK\x03\x04\xff"]
)
def test_report_says_what_it_takes(tmp_path, content):
    (tmp_path / "runs").write_bytes(content)
    refused = cli("report", "runs", "--out", "out", cwd=tmp_path)
    assert refused.returncode == 2
    assert re.match(r"mmas-bench: runs holds no records .* takes a folder .*\n\Z", refused.stderr)


def test_a_harmful_rho_gets_one_line_of_warning():
    solved = cli("solve", "uniform-20", "--rho", 0.99, "--iterations", 1)
    assert re.fullmatch(r"mmas-bench: warning: With rho 0\.99.*evaporate-first`\.\n", solved.stderr)
    assert not cli("solve", "uniform-20", "--rho", 0.99, "--order", "evaporate-first").stderr


def test_score_proves_a_bound(tmp_path):
    (tmp_path / "box.csv").write_text("0,0\n300,400\n300,0\n0,400\n")
    write_tour([0, 1, 2, 3], tmp_path / "crossed")
    words = "score", tmp_path / "box.csv", tmp_path / "crossed", "--bound"
    assert json.loads(cli(*words, "--json").stdout) == {"length": 1800, "lower_bound": 1400}
    assert "is 1400, so this tour's gap to the optimum is at most 28.58%" in cli(*words).stdout


def test_help_loads_nothing_heavy():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    modules = {line.rpartition("|")[2].strip() for line in loaded.stderr.splitlines()}
    assert "typer" in modules
    assert not modules & {"numpy", "pandas", "seaborn", "matplotlib", "distributed"}


def test_score_recognises_an_optimal_tour(tsplib):
    scored = cli("score", tsplib("pcb442.tsp"), tsplib("pcb442.opt.tour"))
    assert scored.stdout == "pcb442: length 50778, which is optimal\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve missing.tsp", "no instance 'missing.tsp'"),
        ("solve uniform-9 --kernel fast", "unknown kernel"),
        ("solve uniform-9 --neighbors 0", "neighbors"),
        ("solve uniform-9 --iterations 1 --seconds 1", "not both"),
        ("solve uniform-9 --tour nowhere/tour", "does not exist"),
        ("solve uniform-99999999", "1 to 1000000 cities"),
        ("score uniform-9 missing.tour", "missing.tour: No such file"),
        ("run quik", "did you mean 'quick'"),
        ("run --acotsp nowhere", "'nowhere' does not exist"),
        ("run --split", "needs --scheduler"),
        ("solve unifrom-50", "did you mean 'uniform-50'"),
        ("compare a b --threshold -1", "--threshold"),
        ("report . --out x", "holds no results: it has no runs.jsonl"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(tmp_path, arguments, cause):
    refused = cli(*arguments.split(), cwd=tmp_path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert cause in refused.stderr
    assert len(refused.stderr.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_both_commands_say_how_they_read_a_file(tmp_path):
    (tmp_path / "p.csv").write_text("id,load,east,north\n1,7,0,0\n2,7,300,400\n3,7,300,0\n")
    (tmp_path / "answer").write_text(cli("solve", tmp_path / "p.csv", "--json").stdout)
    answer = json.loads((tmp_path / "answer").read_text())
    assert (answer["cities"], answer["rule"]) == (3, "EUC_2D")
    assert answer["seconds"] == pytest.approx(512 * answer["seconds_per_iteration"])
    for words in (["solve", "p.csv"], ["score", "p.csv", "answer"]):
        done = cli(*words, cwd=tmp_path)
        assert done.stdout.startswith("p: length 1200\n")
        assert re.match(r"Read 3 cities: .*x in column 3 \('east'\).*EUC_2D", done.stderr)


def test_a_tour_that_cannot_be_written_is_printed():
    done = cli("solve", "uniform-5", "--tour", "/dev/full")
    assert (done.returncode, done.stderr) == (2, "mmas-bench: /dev/full: No space left on device\n")
    assert sorted(json.loads(done.stdout.partition("Tour: ")[2])) == [1, 2, 3, 4, 5]


def test_version_and_short_help():
    assert cli("--version").stdout.startswith(f"mmas-bench {version('mmas-bench')} ")
    for words in ([], ["solve"], ["instances", "download"]):
        assert cli(*words, "-h").stdout == cli(*words, "--help").stdout != ""


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("runs =\N{NO-BREAK SPACE}2", "no-break space"),
        ("baseline = “serial”", "left double quotation mark"),
        ('baseline = "serial”', "right double quotation mark"),
    ],
)
def test_a_typeset_character_in_a_study_is_named(tmp_path, line, name, encoding):
    text = f'instances = ["uniform-9"]  # “mine”\n{line}\n'
    (tmp_path / "s.toml").write_text(text, encoding=encoding)
    assert re.search(f"line 2 has .*{name}", cli("run", tmp_path / "s.toml", "--dry-run").stderr)


@pytest.mark.parametrize("command", ["doctor", "run"])
def test_another_system_gets_one_sentence(command):
    program = "import sys; from mmas_bench.cli import main; sys.platform = 'darwin'; main()"
    done = subprocess.run([sys.executable, "-P", "-c", program, command], capture_output=True)
    assert done.returncode == 2
    assert done.stderr == b"mmas-bench: this needs Linux, and cannot run on darwin\n"


@pytest.mark.parametrize("words", [["run", "gate", "--out", "out"], ["compare", "HEAD"]])
def test_a_build_with_emulated_avx512_is_never_timed(tmp_path, words):
    done = cli(*words, cwd=tmp_path, patches={"mmas_core._build_facts.IS_EMULATED": True})
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "emulates AVX-512" in done.stderr
