"""Marking objects in a browser, and exporting the marks."""

import html
import json
import re
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

import distperiod as dp
from distperiod.report.survey_report import write_report
from distperiod.survey.results.export import export

# Does what a reader would, and leaves what it saw in the page.
PROBE = """<script>addEventListener("load", async () => {
  const dialog = document.querySelector("#enlarged"), seen = {};
  const cells = () => [...document.querySelectorAll("td.mark")].map(cell => cell.textContent);
  const press = (key, more) => {
    const event = new KeyboardEvent("keydown", {key, bubbles: true, ...more});
    document.activeElement.dispatchEvent(event);
    return dialog.querySelector("h3")?.textContent;
  };
  const open = () => {
    document.querySelector("tr[tabindex]:not([hidden])").focus();
    return press("Enter");
  };
  HTMLAnchorElement.prototype.click = function () { seen.file = [this.download, this.href]; };
  ACTIONS
  document.querySelector("#marks button").click();
  Object.assign(seen, {cells: cells(), said: document.querySelector("#marks output").textContent});
  document.body.innerHTML = "<pre></pre>";
  document.body.firstChild.textContent = JSON.stringify(seen);
})</script>"""


def visit(browser, folder, actions="", where=None, before=""):
    path = Path(write_report(folder, where))
    page = path.read_text("utf-8").replace("<body>", f"<body><script>{before}</script>")
    probe = PROBE.replace("ACTIONS", actions)
    path.write_text(page.replace("</body>", f"{probe}</body>"), "utf-8")
    seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", browser(path))[1]))
    assert seen["file"][0] == "marks.json"
    return seen | {"saved": unquote(seen["file"][1].partition(",")[2])}


def test_marks_from_the_keyboard_outlast_the_page_and_reach_an_export(folder, browser, tmp_path):
    names = list(
        dp.open_run(folder).catalogue.dropna(subset="period").sort_values("log10_fap").object_id
    )
    keys = ["a", "R", "u", "ArrowLeft", "Backspace", "ArrowRight", "u"]
    actions = f"""press("a"); seen.shown = [open(), ...{json.dumps(keys)}.map(key => press(key))];
      press("r", {{ctrlKey: true}}); press("r", {{repeat: true}});"""
    seen = visit(browser, folder, actions)
    assert seen["shown"] == [names[n] for n in (0, 1, 2, 3, 2, 2, 3, 3)]
    assert seen["cells"] == ["accept", "reject", "", "unsure"]

    # Later, in another selection, the reader goes through those that have no mark yet.
    actions = """seen.kept = cells();
      const choice = document.querySelector("[name=mark]");
      choice.value = "none";
      choice.dispatchEvent(new Event("input", {bubbles: true}));
      seen.shown = [open(), press("a")];
      dialog.querySelector("[data-mark=reject]").click();"""
    seen = visit(browser, folder, actions, where="period > 0")
    assert seen["kept"] == ["accept", "reject", "", "unsure", ""]
    assert (seen["shown"], seen["said"]) == ([names[2], "quiet"], "5 marked.")

    (tmp_path / "marks.json").write_text(seen["saved"], "utf-8")
    export(folder, tmp_path / "vetted.parquet", marks=tmp_path / "marks.json")
    marks = pd.read_parquet(tmp_path / "vetted.parquet").set_index("object_id")["mark"]
    assert list(marks[[*names, "lone"]]) == ["accept", "reject", "accept", "unsure", "reject", ""]

    other = folder.rename(folder.with_name("other"))
    assert visit(browser, other)["saved"] == "{}"


def test_without_storage_marks_are_loaded_and_saved_with_a_warning(folder, browser):
    before = 'Object.defineProperty(window, "localStorage", {get() { throw new Error(); }});'
    actions = """const input = document.querySelector("#marks input");
      seen.remarks = [];
      for (const text of ['{"007": "unsure", "__proto__": "accept"}', "[1]"]) {
        Object.defineProperty(input, "files", {value: [{text: () => text}], configurable: true});
        await input.dispatchEvent(new Event("change"));
        seen.remarks.push(document.querySelector("#marks output").textContent);
      }"""
    seen = visit(browser, folder, actions, before=before)
    assert json.loads(seen["saved"]) == {"007": "unsure", "__proto__": "accept"}
    assert seen["cells"].count("unsure") == 1 and "save them before you leave" in seen["said"]
    assert ["holds no marks" in remark for remark in seen["remarks"]] == [False, True]
