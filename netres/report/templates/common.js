"use strict";
// Text from the study reaches the page only through textContent, never as markup.
const DATA = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const isUS = () => document.documentElement.dataset.units === "US";
const column = (key) => DATA.columns.find((c) => c.key === key);
const views = [];
const redraw = () => views.forEach((view) => view());

// For each kind of value: the factor and name of its SI unit, then of its US unit.
const UNITS = {
  length: [[1, "m"], [1 / 0.3048, "ft"]],
  distance: [[0.001, "km"], [1 / 1609.344, "mi"]],
  diameter: [[1000, "mm"], [1 / 0.0254, "in"]],
  speed: [[1, "cm/s"], [1 / 2.54, "in/s"]],
  per_length: [[1, "per km"], [1.609344, "per mi"]],
};
const unitOf = (kind) => (UNITS[kind] ? UNITS[kind][+isUS()] : [1, ""]);
const threeDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const compact = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, notation: "compact" });

function shown(value, kind) {
  if (value === null) return "–";
  if (kind === "text" || kind === "whole") return String(value);
  if (kind === "flag") return value ? "yes" : "no";
  return threeDigits.format(value * unitOf(kind)[0]);
}

function heading(c) {
  const unit = unitOf(c.kind)[1];
  return unit ? `${c.label} (${unit})` : c.label;
}

function add(parent, tag, text) {
  const element = parent.appendChild(document.createElement(tag));
  if (text !== undefined) element.textContent = text;
  return element;
}

byId("units").addEventListener("change", (event) => {
  document.documentElement.dataset.units = event.target.value;
  redraw();
});
