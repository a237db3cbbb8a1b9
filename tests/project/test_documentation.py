import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import yaml

import lenslib
from lenslib.parameters import PARAMETERS, collect

ROOT = Path(__file__).parents[2]


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def markdown_of(path):
    if not path.endswith(".ipynb"):
        return read(path)
    cells = json.loads(read(path))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


README = read("README.md")


def test_the_readme_example_runs(tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    printed = subprocess.check_output(
        [sys.executable, "-c", example], text=True, cwd=tmp_path, timeout=60
    )
    so, best, proved, drops = map(float, re.findall(r"[\d.]+", printed))
    assert 0.95 * best < so < best and proved == drops


def test_the_readme_tells_the_front_pages_story():
    findings = read("book/figures/headline.md").strip()
    assert findings and findings in README, "copy book/figures/headline.md into the README"


def test_the_findings_quote_the_figures_numbers():
    rows = csv.DictReader(read("book/figures/below_optimum.csv").splitlines())
    rate = {row["method"]: float(row["sum_rate"]) for row in rows}
    findings = " ".join(read("book/figures/headline.md").split())
    assert f"SO's shortfall from {rate['optimal'] - rate['so']:.1f} to" in findings
    within = int(re.search(r"within (\d+)% of the optimum", findings)[1])
    shortfall = 100 * (1 - min(rate["so"], rate["pdd-paper"]) / rate["optimal"])
    assert within - 1 < shortfall <= within


def test_the_readme_lists_the_chapters_in_the_books_order():
    toc = yaml.safe_load(read("_toc.yml"))
    pages = [f"{page['file']}.ipynb" for part in toc["parts"] for page in part["chapters"]]
    listed = re.findall(r"^\| \[\w+\]\((.*?)\)", README, re.MULTILINE)
    assert listed == [page for page in pages if (ROOT / page).exists()]


def test_the_readme_links_to_files_and_headings_that_exist():
    targets = re.findall(r'(?:\]\(|src=")([^)"]+)', README)
    assert targets
    for path, _, anchor in (target.partition("#") for target in targets):
        assert (ROOT / path).exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", markdown_of(path or "README.md"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_citation_names_the_same_works():
    (entries,) = re.findall(r"```bibtex\n(.*?)```", read("book/intro.md"), re.DOTALL)
    cff, entries = yaml.safe_load(read("CITATION.cff")), " ".join(entries.split())
    paper, published, baseline = cff["references"]
    authors = " and ".join(f"{a['family-names']}, {a['given-names']}" for a in paper["authors"])
    titles = cff["title"], paper["title"], published["title"]
    for fact in (*titles, authors, f"Version {lenslib.__version__}"):
        assert fact in re.sub("[{}]", "", entries)
    assert cff["version"] == lenslib.__version__
    bibliography = re.sub("[{}]", "", read("book/references.bib"))
    for work in (published, baseline):
        assert work["title"] in bibliography and work["notes"].startswith("Probably")


def test_documented_parameter_files_mean_the_same_to_plain_papermill(tmp_path):
    pages = [ROOT / "README.md", *ROOT.glob("book/**/*.md")]
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    examples = re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)
    assert examples
    for example in [*examples, *(file.read_text("utf-8") for file in ROOT.glob(".ci/*.yaml"))]:
        (tmp_path / "my.yaml").write_text(example, encoding="utf-8")
        assert yaml.safe_load(example) == collect(tmp_path / "my.yaml", [], PARAMETERS)
