// A heading's button sorts the table by that column, and a second press reverses it.
for (const button of document.querySelectorAll("#candidates th button")) {
  button.addEventListener("click", () => {
    const heading = button.parentElement;
    const body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const order = (a, b) => {
      [a, b] = [a.cells[heading.cellIndex], b.cells[heading.cellIndex]];
      if (!("value" in a.dataset)) {
        return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
      }
      const [x, y] = [a, b].map((cell) => Number(cell.dataset.value.replace("inf", "Infinity")));
      // Missing numbers go last in both directions.
      return isNaN(x) - isNaN(y) || sign * ((x > y) - (x < y));
    };
    body.append(...[...body.rows].sort(order));
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  });
}
