// The controls hide the rows that do not match all of them.
const filters = document.querySelector("#filters");
filters.addEventListener("submit", (event) => event.preventDefault());
filters.addEventListener("input", () => {
  const { kind, flag, probability, fap, mark } = filters.elements;
  const rows = [...document.querySelector("#candidates").tBodies[0].rows];
  for (const row of rows) {
    const own = row.dataset;
    const flags = own.flags.split(",").filter(Boolean);
    const [rule, word] = flag.value.split(":");
    const flagged = { with: flags.includes(word), without: !flags.includes(word), none: !flags.length };
    row.hidden = !(
      (!kind.value || [own.kind, own.signal].includes(kind.value)) &&
      (!rule || flagged[rule]) &&
      (!mark.value || (row.querySelector(".mark").textContent || "none") === mark.value) &&
      // A missing probability passes no limit.
      (probability.value === "" || Number(own.probability) >= probability.valueAsNumber) &&
      (fap.value === "" || Number(own.fap.replace("inf", "Infinity")) <= fap.valueAsNumber)
    );
  }
  filters.querySelector("output").textContent =
    `${rows.filter((row) => !row.hidden).length} of ${rows.length} shown`;
});
