// Numbers, times and lists as people read them.

const units = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"]];

// Exact, so that a guarantee is never rounded down.
export function duration(ns) {
  if (ns === undefined) return "–";
  const [scale, unit] = units.find(([scale]) => Math.abs(ns) >= scale) ?? [1, "ns"];
  return `${ns / scale}\u00a0${unit}`;
}

export const number = (n) => n.toLocaleString("en");
export const count = (n, one, many = one + "s") => `${number(n)} ${n === 1 ? one : many}`;
export const ppm = (value) => (value === undefined ? "–" : `${value > 0 ? "+" : ""}${value.toFixed(2)}\u00a0ppm`);

// The browser's time zone, as 2026-03-01 14:05:09.
export const moment = (text) => (text ? new Date(text).toLocaleString("sv-SE").replace(" ", "\u00a0") : "–");

export const names = (list, most = 8) => list.slice(0, most).join(", ") + (list.length > most ? ` and ${number(list.length - most)} more` : "");
