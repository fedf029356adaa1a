// The desk's forms, and the charts of a flight's page.

// A value for each day from the first booking on, from those of the days on which it moved.
function daily([moved, net], lastDay) {
  const x = Array.from({ length: Math.max(moved[0] + 1 - lastDay, 0) + 1 }, (_, i) => lastDay + i).reverse();
  return [x, x.map((before) => net[moved.findLastIndex((when) => when >= before)] ?? 0)];
}

function showFlight({ solve, daysBefore, cabins }) {
  offer("pick-cabin", cabins, (cabin) => cabin.compartment, (cabin) => {
    const [booked_days, bookings] = daily(cabin.this_year ?? [[solve.horizon[0]], [0]], daysBefore);
    showBand(solve, { booked_days, lastYear: cabin.last_year && daily(cabin.last_year, 0) }, { ...cabin, bookings });
    showBidPrices(solve, cabin);
    showRegimes(cabin);
  });
}

// Each action shows only the fields that it takes.
function followAction(form) {
  const action = form.elements.action.value, classes = form.elements.fare_class;
  for (const field of form.querySelectorAll("[data-for]")) {
    field.hidden = field.lastElementChild.disabled = !field.dataset.for.split(" ").includes(action);
  }
  classes.options[0].disabled = ["close", "authorized"].includes(action);
  if (classes.selectedOptions[0].disabled) classes.value = [...classes.querySelectorAll("[data-main]")].at(-1).value;
}

if (byId("flight")) showFlight(JSON.parse(byId("flight").textContent));
if (byId("override")) {
  byId("override").elements.action.onchange = () => followAction(byId("override"));
  addEventListener("pageshow", () => followAction(byId("override")));
  byId("quote").querySelector("[data-local]")?.setAttribute("selected", "");
}
byId("back")?.addEventListener("click", () => history.back());
for (const input of document.querySelectorAll("[data-remember]")) {
  input.value = localStorage.getItem("author") ?? input.value;
  input.onchange = () => localStorage.setItem("author", input.value);
}
addEventListener("submit", ({ submitter }) => {
  if (!submitter?.hasAttribute("data-busy")) return;
  const text = submitter.textContent;
  submitter.textContent = "Solving…";
  addEventListener("pagehide", () => (submitter.textContent = text), { once: true });
});
