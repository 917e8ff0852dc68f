// A row opens its larger picture, which a click or Escape closes.
const enlarged = document.querySelector("#enlarged");
for (const row of document.querySelectorAll("#candidates tr[tabindex]")) {
  const open = () => {
    enlarged.querySelector("div").replaceChildren(row.querySelector("template").content.cloneNode(true));
    enlarged.showModal();
  };
  // Selecting a name to copy it is no request for a picture.
  row.addEventListener("click", () => getSelection().isCollapsed && open());
  row.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    open();
  });
}
enlarged?.addEventListener("click", () => getSelection().isCollapsed && enlarged.close());
