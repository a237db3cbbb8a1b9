// Draw the cell and the table of rates.

import { data, make, part, shortfall } from "playground/page.js";

const BOUND = "upper-bound";
const RADIUS = 100; // of the hexagon in page.html

export function drawCell({ cell }) {
  const users = cell.users.map(([x, y], user) =>
    make(
      "svg:g",
      { transform: `translate(${RADIUS * x} ${-RADIUS * y})` },
      make("svg:circle", { r: 8.5 }),
      make("svg:text", {}, String(user)),
    ),
  );
  part("users").replaceChildren(...users);
  part("radius").textContent = cell.radius_m;
}

const figure = ([mean = "", interval = ""]) => make("td", {}, mean, make("small", {}, interval));

function proofs(proved, drops) {
  if (proved === null) return "";
  if (drops === 1) return proved ? "Its optimum is proved." : "Its optimum is not proved.";
  return `The optimum is proved on ${proved === drops ? "all" : proved || "none"} of them.`;
}

export function drawRates(result) {
  const { rows, drops, proved, csv } = result;
  const ceiling = rows.find((row) => row.method === BOUND).bar[0];
  const lines = rows.map(({ method, rate, gap, bar: [mean, low, high] }) => {
    const { label, color } = data.looks[method];
    const track = make("td", { class: "pg-track", "--ceiling": ceiling });
    if (method !== BOUND) track.append(make("span", { class: "pg-bar", "--to": mean }));
    if (drops > 1) track.append(make("span", { class: "pg-whisker", "--from": low, "--to": high }));
    const name = make("th", { scope: "row", title: method }, label);
    return make("tr", { "--colour": color }, name, track, figure(rate), figure(gap));
  });
  part("rates").tBodies[0].replaceChildren(...lines);
  part("averaged").textContent =
    drops > 1 ? `Means of ${drops} drops, with 95% intervals.` : "One drop.";
  part("shortfall").textContent = shortfall(result);
  part("proved").textContent = proofs(proved, drops);
  part("csv").href = `data:text/csv,${encodeURIComponent(csv)}`;
}
