"use strict";

// The live page's panels: the board, the progress, the events, the camera and the diagnostics.

let board = null;

function write(node, text, className = node.className) {
  if (node.textContent !== text) node.textContent = text;
  node.className = className;
}

function say(id, text) {
  write(byId(id), text);
  byId(id).hidden = !text;
}

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Rows are kept, so that a selection or an opened row survives an update.
function fill(body, rows, make, update) {
  while (body.children.length > rows.length) body.lastChild.remove();
  rows.forEach((row, index) => update(body.children[index] ?? body.appendChild(make()), row));
}

function tableRow(...cells) {
  const row = element("tr");
  row.append(...cells);
  return row;
}

function showBoard(moment, drawing) {
  if (drawing) {
    const svg = new DOMParser().parseFromString(drawing, "image/svg+xml").documentElement;
    byId("board").replaceChildren(svg);
    board = new Board(svg);
  }
  board.show(moment);
}

function showProgress({ steps, total_steps: total, laps }) {
  say("steps", `step ${steps}${total ? ` of ${total}` : ""}, laps ${laps}`);
  Object.assign(byId("progress"), { hidden: !total, max: total || 1, value: steps });
}

function showGoals(goals) {
  const make = () => tableRow(element("td", "", "formula"), element("td"), element("td", "", "short muted"));
  fill(byId("goals"), goals, make, ({ cells }, [text, standing, times]) => {
    write(cells[0], text);
    write(cells[1], standing, `short ${standing.replace(" ", "-")}`);
    write(cells[2], times ? `${times}×` : "");
  });
}

function showEvents(events, earlier) {
  const make = () => tableRow(element("td", "", "short muted"), element("td"), element("td"));
  fill(byId("events"), events, make, ({ cells }, [time, label, level, detail]) => {
    write(cells[0], time);
    write(cells[1], label, `kind ${level}`);
    write(cells[2], detail);
  });
  const order = events.length ? "Newest first" : "None so far";
  say("events-note", earlier ? `${order}; ${earlier} more are in events.csv` : order);
}

function showChecks(checks) {
  const make = () => {
    const cell = element("td");
    cell.appendChild(element("details")).append(element("summary"), element("pre"));
    return tableRow(element("td"), cell);
  };
  fill(byId("checks"), checks, make, (row, [name, level, message, values]) => {
    write(row.cells[0], level.toUpperCase(), `short ${level}`);
    write(row.querySelector("summary"), `${name}: ${message}`);
    write(row.querySelector("pre"), values.map((pair) => pair.join(": ")).join("\n") || "No details");
  });
}

function showImage(blob) {
  const image = byId("camera");
  URL.revokeObjectURL(image.src);
  Object.assign(image, { src: URL.createObjectURL(new Blob([blob], { type: "image/jpeg" })), hidden: false });
}

function showPanels(scene, drawing) {
  if (scene) {
    showBoard(scene.moment, drawing);
    showProgress(scene.status);
  } else {  // what is shown may be of an earlier run on this port
    byId("board").replaceChildren(element("p", "Waiting for the run.", "muted"));
    showProgress({ steps: 0, laps: 0 });
  }
  showGoals(scene?.goals ?? []);
  showEvents(scene?.events ?? [], scene?.earlierEvents);
  showChecks(scene?.checks ?? []);
  say("checks-note", scene?.ended ? "As last reported" : "");
}
