// A row opens its larger picture. There, keys or buttons mark it and page through the rows shown.
const enlarged = document.querySelector("#enlarged");
const actions = [...enlarged.querySelectorAll("[data-key]")];
const shownRows = () => [...document.querySelectorAll("#candidates tr[tabindex]:not([hidden])")];
let current;

function enlarge(row) {
  current = row;
  const [rows, mark] = [shownRows(), row.querySelector(".mark").textContent];
  enlarged.querySelector("div").replaceChildren(row.querySelector("template").content.cloneNode(true));
  enlarged.querySelector("output").textContent = `${rows.indexOf(row) + 1} of ${rows.length}`;
  for (const action of actions.filter((action) => action.dataset.mark)) {
    action.setAttribute("aria-pressed", action.dataset.mark === mark);
  }
  if (!enlarged.open) enlarged.showModal();
}

function act({ key, mark }) {
  if (mark !== undefined) {
    setMark(JSON.parse(current.dataset.name), mark);
    showMarks();
  }
  const [rows, step] = [shownRows(), { arrowleft: -1, backspace: 0 }[key] ?? 1];
  enlarge(rows[rows.indexOf(current) + step] ?? current);
}

for (const row of shownRows()) {
  // Selecting a name to copy it is no request for a picture.
  row.addEventListener("click", () => getSelection().isCollapsed && enlarge(row));
  row.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    enlarge(row);
  });
}
document.addEventListener("keydown", (event) => {
  const action = actions.find((action) => action.dataset.key === event.key?.toLowerCase());
  if (!enlarged.open || !action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  // A key that is held down would mark objects that nobody has seen.
  if (!(event.repeat && "mark" in action.dataset)) act(action.dataset);
});
enlarged.addEventListener("click", ({ target }) => {
  const action = target.closest("[data-key]");
  if (action) act(action.dataset);
  else if (getSelection().isCollapsed && !target.closest("nav")) enlarged.close();
});
enlarged.addEventListener("close", () => current.focus());
