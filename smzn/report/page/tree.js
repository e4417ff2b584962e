"use strict";
// The policy tree. A node's children are made when it is opened, a page at a time.
const levels = JSON.parse(document.getElementById("levels").textContent);
const PAGE = 50, IN_SUMMARY = 6;

function element(tag, text, className) {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

function pairs(names, values) {
  const shown = (value) => (typeof value === "number" && !Number.isInteger(value) ? +value.toPrecision(7) : value);
  return names.flatMap((name, n) => (values[n] === null ? [] : [`${name} = ${shown(values[n])}`]));
}

function node(depth, outcome, position) {
  const level = levels[depth], row = level.nodes[position], seen = pairs(level.revealed, level.outcomes[outcome]);
  const brief = seen.slice(0, IN_SUMMARY).join(", ") + (seen.length > IN_SUMMARY ? ", …" : "");
  const details = element("details", "");
  details.append(element("summary", depth ? `stage ${level.stage}: if ${brief}` : "stage 1"));
  details.fill = () => {
    if (details.childElementCount > 1) return;
    if (seen.length > IN_SUMMARY) details.append(element("p", `revealed: ${seen.join(", ")}`, "revealed"));
    details.append(element("p", pairs(level.decided, row).join(", ") || "no decision", "decided"));
    if (level.trimmed) details.append(element("p", "More is left out here; --policy writes it all.", "revealed"));
    if (depth + 1 < levels.length) addChildren(details, depth + 1, level.forks[row[row.length - 1]], 0);
  };
  details.addEventListener("toggle", details.fill);
  return details;
}

function addChildren(parent, depth, branches, start) {
  for (const [outcome, child] of branches.slice(start, start + PAGE)) parent.append(node(depth, outcome, child));
  if (start + PAGE >= branches.length) return;
  const more = element("button", `Show more of ${branches.length.toLocaleString("en")} outcomes`);
  more.addEventListener("click", () => {
    more.remove();
    addChildren(parent, depth, branches, start + PAGE);
  });
  parent.append(more);
}

if (levels.length) {
  const root = node(0, 0, 0);
  root.open = true;
  root.fill();
  document.getElementById("tree").append(root);
}
