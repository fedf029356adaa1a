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
  const action = form.elements.action.value;
  for (const field of form.querySelectorAll("[data-for]")) {
    field.hidden = field.control.disabled = !field.dataset.for.split(" ").includes(action);
  }
  if (form.id !== "override") return;
  form.elements.fare_class.options[0].text = ["close", "authorized"].includes(action) ? "Choose…" : "All classes";
}

// A second click, before the answer to the first, sends nothing.
function sendOnce(event) {
  const { target: form, submitter } = event, text = submitter?.textContent;
  if (form.method !== "post") return;
  if (form.ariaBusy) return event.preventDefault();
  form.ariaBusy = "true";
  if (submitter?.hasAttribute("data-busy")) submitter.textContent = "Solving…";
  const restore = () => {
    form.ariaBusy = null;
    if (submitter) submitter.textContent = text;
  };
  addEventListener("pagehide", restore, { once: true });
  setTimeout(restore, 30_000); // the user may have stopped the request
}

if (byId("flight")) showFlight(JSON.parse(byId("flight").textContent));
for (const form of document.querySelectorAll("#override, #rule")) {
  form.elements.action.onchange = () => followAction(form);
  addEventListener("pageshow", () => followAction(form));
  followAction(form);
}
byId("back")?.addEventListener("click", () => history.back());
for (const input of document.querySelectorAll("[name=author]:not([type=hidden])")) {
  if (input.hasAttribute("data-remember")) input.value = localStorage.getItem("author") ?? input.value;
  input.onchange = () => localStorage.setItem("author", input.value);
}
addEventListener("submit", sendOnce);
byId(document.body.dataset.sent)?.scrollIntoView({ block: "center" });
document.querySelector("[aria-invalid]")?.focus();
