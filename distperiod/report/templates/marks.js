// The marks: kept in the browser's storage, one item for each object, and saved as a JSON file.
const marking = document.querySelector("#marks");
const prefix = marking.dataset.store;
const marks = new Map();
let unkept = false;

function stored(action) {
  try {
    action(localStorage);
  } catch {
    unkept = true;
  }
}

function setMark(name, mark) {
  mark ? marks.set(name, mark) : marks.delete(name);
  stored((store) => (mark ? store.setItem(prefix + name, mark) : store.removeItem(prefix + name)));
}

function showMarks(remark = "") {
  for (const row of document.querySelector("#candidates").tBodies[0].rows) {
    const [cell, mark] = [row.querySelector(".mark"), marks.get(JSON.parse(row.dataset.name)) ?? ""];
    if (cell.textContent !== mark) cell.textContent = mark;
  }
  const warning = unkept ? "This browser does not keep them, so save them before you leave." : "";
  marking.querySelector("output").textContent = `${marks.size} marked. ${warning} ${remark}`.trim();
}

function recallMarks() {
  stored((store) => {
    const keys = Object.keys(store).filter((key) => key.startsWith(prefix));
    if (!unkept) marks.clear();
    for (const key of keys.sort()) marks.set(key.slice(prefix.length), store.getItem(key));
  });
  showMarks();
}

marking.querySelector("button").addEventListener("click", () => {
  const link = document.createElement("a");
  const text = JSON.stringify(Object.fromEntries(marks), null, 1);
  link.href = `data:application/json,${encodeURIComponent(text)}`;
  link.download = "marks.json";
  link.click();
});

marking.querySelector("input").addEventListener("change", async ({ target }) => {
  if (!target.files.length) return;
  try {
    const loaded = JSON.parse(await target.files[0].text());
    const entries = Object.entries(loaded);
    const isObject = typeof loaded === "object" && !Array.isArray(loaded);
    if (!isObject || entries.some(([, mark]) => typeof mark !== "string")) throw new TypeError();
    for (const [name, mark] of entries) setMark(name, mark);
    showMarks();
  } catch {
    showMarks("That file holds no marks. Choose one that “Save marks” wrote.");
  }
  target.value = "";
});

// Another tab may mark the same run.
addEventListener("storage", recallMarks);
recallMarks();
