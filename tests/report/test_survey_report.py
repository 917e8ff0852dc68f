import html
import json
import re
import shutil
from pathlib import Path

import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import distperiod as dp
from distperiod.report.survey_report import _COLUMNS, write_report
from distperiod.survey.stages.intake import reading
from distperiod.survey.store.folder import Folder

# Presses the headings as a reader would, and leaves what it saw in the page.
PROBE = """<script>addEventListener("load", () => {
  const names = () => [...document.querySelectorAll("#candidates td.name")].map(c => c.textContent);
  const press = n => (document.querySelectorAll("#candidates button")[n].click(), names());
  const seen = {
    first: names(), up: press(1), down: press(1), fap: press(2), title: document.title,
    bands: [...document.querySelectorAll(".band")].map(band => band.textContent.slice(2)),
    widths: [...document.images].map(image => image.naturalWidth),
    folds: [...document.querySelectorAll("svg")].map(svg => svg.getBBox().width),
  };
  document.body.innerHTML = "<pre></pre>";
  document.body.firstChild.textContent = JSON.stringify(seen);
})</script>"""


def page_of(folder):
    return Path(write_report(folder)).read_text(encoding="utf-8")


def names_in(page):
    return [html.unescape(name) for name in re.findall(r'class="name">(.*?)</td>', page)]


def replace_catalogue(folder, table, **summary):
    pq.write_table(table, folder / "catalogue.parquet", row_group_size=32_768)
    home = Folder(folder)
    stamp = {"catalogue": home.stamp("catalogue.parquet")}
    home.write_json("summary.json", home.read_json("summary.json") | summary | stamp)


def with_columns(table, **columns):
    for name, values in columns.items():
        table = table.set_column(table.column_names.index(name), name, pa.array(values))
    return table


def test_in_a_browser_the_table_sorts_and_names_stay_text(folder, periods, browser):
    probed = folder / "probed.html"
    probed.write_text(page_of(folder).replace("</body>", f"{PROBE}</body>"), encoding="utf-8")
    seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", browser(probed))[1]))
    ranked = dp.open_run(folder).catalogue.query("significant").sort_values("log10_fap")
    assert seen["first"] == seen["fap"] == list(ranked.object_id)
    # As text, 10.5 would come before 2.25.
    assert seen["up"] == seen["down"][::-1] == sorted(periods, key=periods.get)
    assert seen["title"] == "run – distperiod"
    assert seen["bands"] == ["<b>r", "g"]
    assert len(seen["widths"]) == 5 and min(seen["widths"]) > 0
    assert len(seen["folds"]) == len(periods) and min(seen["folds"]) > 500


# Sets the filters and opens rows as a reader would.
FILTERING = """<script>addEventListener("load", () => {
  const form = document.querySelector("#filters"), dialog = document.querySelector("#enlarged");
  const rows = [...document.querySelectorAll("#candidates tbody tr")];
  const shown = () => rows.filter(row => row.offsetHeight);
  const choose = values => {
    for (const field of form.querySelectorAll("[name]")) field.value = values[field.name] ?? "";
    form.elements.kind.dispatchEvent(new Event("input", {bubbles: true}));
    return shown().map(row => row.cells[0].textContent);
  };
  const seen = {filtered: CHOICES.map(choose), count: form.querySelector("output").textContent};
  choose({});
  seen.opened = shown().map((row, n) => {
    n ? row.click() : row.dispatchEvent(new KeyboardEvent("keydown", {key: "Enter"}));
    const width = element => element.getBoundingClientRect().width;
    const found = {
      name: dialog.querySelector("h3").textContent, open: dialog.open,
      larger: width(dialog.querySelector("use")) / width(row.querySelector("use")),
      dots: dialog.querySelector("path").getBBox().width,
      labels: [...dialog.querySelectorAll("text")].map(text => text.textContent),
    };
    dialog.querySelector("button").click();
    return {...found, closed: !dialog.open};
  });
  seen.title = document.title;
  document.body.innerHTML = "<pre></pre>";
  document.body.firstChild.textContent = JSON.stringify(seen);
})</script>"""


def test_in_a_browser_the_table_filters_and_a_row_opens_its_picture(folder, periods, browser):
    table = pq.read_table(folder / "catalogue.parquet")
    names = sorted(periods)
    table = table.take([table["object_id"].to_pylist().index(name) for name in names])
    table = with_columns(
        table,
        shape_class=["RRab", "RRc", "RRab", ""],
        signal=["periodic"] * 3 + ["dips"],
        flags=["alias", "", "window,alias", "shallow_dip"],
        period_probability=[0.6, 0.99, 0.95, np.nan],
        log10_fap=[-np.inf, -30.0, -20.0, -10.0],
    )
    replace_catalogue(folder, table)
    cases = [
        ({"kind": "RRab"}, [0, 2]),
        ({"kind": "dips"}, [3]),
        ({"flag": "with:alias"}, [0, 2]),
        ({"flag": "without:window"}, [0, 1, 3]),
        ({"flag": "none"}, [1]),
        ({"probability": 0.9}, [1, 2]),
        ({"fap": -25}, [0, 1]),
        ({"kind": "RRab", "probability": 0.9}, [2]),
    ]
    probe = FILTERING.replace("CHOICES", json.dumps([choice for choice, _ in cases]))
    probed = folder / "probed.html"
    probed.write_text(page_of(folder).replace("</body>", f"{probe}</body>"), encoding="utf-8")
    seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", browser(probed))[1]))
    assert seen["filtered"] == [[names[row] for row in rows] for _, rows in cases]
    assert (seen["count"], seen["title"]) == ("1 of 4 shown", "run – distperiod")
    assert [picture["name"] for picture in seen["opened"]] == names
    for picture in seen["opened"]:
        assert picture["open"] and picture["closed"] and picture["larger"] > 1.5
        assert picture["dots"] > 700 and {"Magnitude − median", "Time (d)"} <= {*picture["labels"]}


def test_counts_and_no_outside_resource(folder):
    assert write_report(str(folder)) == str(folder / "report.html")
    page = page_of(folder)
    counts = dict(re.findall(r'<tr><td>(\w+)</td><td class="number">(\d+)<', page))
    assert (counts["ok"], counts["too_few_points"]) == ("5", "1")
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert links and all(link.startswith(("data:", "#")) for link in links)
    assert not re.search(r"url\(|@import|https?://", page)


def test_without_detections_no_period_is_offered(folder):
    table = pq.read_table(folder / "catalogue.parquet")
    replace_catalogue(folder, with_columns(table, significant=[False] * 6), significant=0)
    page = page_of(folder)
    assert "Nearest misses" in page and "Best candidates" not in page and "±" not in page
    assert len(names_in(page)) == 5 and page.count("<img") == 3


def test_when_nothing_could_be_searched(folder):
    table = pq.read_table(folder / "catalogue.parquet")
    lone = table.take([table["object_id"].to_pylist().index("lone")])
    replace_catalogue(folder, lone, objects=1, significant=0, statuses={"too_few_points": 1})
    page = page_of(folder)
    assert "No object could be searched" in page and not names_in(page)


def test_folds_survive_the_loss_of_the_inputs(folder, source):
    before = page_of(folder)
    source.unlink()
    assert page_of(folder) == before and "<svg" in before


def test_without_its_copy_of_the_curves_each_input_is_read_once(folder, monkeypatch):
    before, reads, read = page_of(folder), [], reading.read_batches
    shutil.rmtree(folder / "curves")
    monkeypatch.setattr(reading, "read_batches", lambda *given: reads.append(given) or read(*given))
    assert page_of(folder) == before
    assert len(reads) == 1


def test_without_any_curves_the_rest_is_written(folder, source, periods):
    shutil.rmtree(folder / "curves")
    source.unlink()
    page = page_of(folder)
    assert "There are no folds" in page and "has moved" in page and "<svg" not in page
    assert set(names_in(page)) == set(periods)


def test_a_folder_in_an_object_store(folder, tmp_path):
    url, store = f"memory://{tmp_path.name}/run", fsspec.filesystem("memory")
    store.put(str(folder), url, recursive=True)
    assert write_report(url) == f"{url}/report.html"
    assert store.cat_file(f"{url}/report.html").decode() == page_of(folder)
    store.rm(url, recursive=True)


def test_an_unfinished_run_is_refused(folder):
    (folder / "summary.json").unlink()
    with pytest.raises(dp.InputError, match="has not finished"):
        write_report(folder)


def test_a_million_objects_make_a_small_page_with_the_right_candidates(folder, periods):
    count, rng = 1_000_000, np.random.default_rng(1)
    real = pq.read_table(folder / "catalogue.parquet", columns=_COLUMNS)
    log10_fap = np.log10(rng.random(count)) - rng.exponential(0.3, count)
    names = np.char.add("star", np.arange(count).astype(str))
    many = with_columns(
        real.take(np.zeros(count, dtype=int)),
        object_id=names,
        log10_fap=log10_fap,
        significant=log10_fap < -1,
        period=rng.lognormal(0, 1, count),
        amplitude=rng.lognormal(-2, 1, count),
    )
    piles = [{"min_period": p, "max_period": 1.001 * p, "stars": 5 + p} for p in range(1, 500)]
    replace_catalogue(folder, pa.concat_tables([many, real]), objects=count + 6, pileups=piles)
    page = page_of(folder)
    assert len(page.encode()) < 500_000
    assert "1,000,006" in page and "And 489 more" in page
    assert set(names_in(page)[:4]) == set(periods)
    assert names_in(page)[4:] == list(names[np.argsort(log10_fap)[:96]])


def test_any_selection_can_be_listed(folder):
    def listed(*arguments):
        return Path(write_report(folder, *arguments)).read_text(encoding="utf-8")

    assert names_in(listed("not significant")) == ["quiet"]
    page = listed("period > 0", 2)
    assert len(names_in(page)) == 2 and "Selected: 2 of 5" in page and "period &gt; 0" in page
    assert "Selected: 0 of 0" in listed("period < 0")
    with pytest.raises(dp.InputError, match="'perod' is not defined"):
        listed("perod < 1")


def test_a_damaged_part_costs_only_the_completeness(folder):
    next(folder.glob("parts/*/*/*.parquet")).unlink()
    page = page_of(folder)
    assert "--verify" in page and page.count("<img") == 3
