// Numbers and times as the planner reads them.

import { h } from "./dom.js";

const DAY = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const figure = (value) => `${+value.toPrecision(6)}`;

export function money(value) {
  const digits = Math.abs(value) >= 1000 || Math.abs(value - Math.round(value)) < 0.005 ? 0 : 2;
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

/** A change in cost, with its sign and colour. */
export function change(value) {
  if (Math.abs(value) < 0.005) return h("b.same", "±0");
  return h(value > 0 ? "b.worse" : "b.better", `${value > 0 ? "+" : "−"}${money(Math.abs(value))}`);
}

export const someOf = (names, most = 4) => names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

/** Speaks of the times of one plan, by its chart's clock. */
export class Times {
  constructor(clock) { this.clock = clock; }

  get inputType() { return this.clock ? "datetime-local" : "text"; }

  #wall(time) {
    const [since, wall] = this.clock.walls.findLast(([from]) => from <= time) ?? this.clock.walls[0];
    return new Date(Math.min(Math.round((wall + (time - since) * this.clock.unit) / 60_000) * 60_000, 2.5e14));
  }

  /** For an input of `inputType`. */
  typed(time) { return this.clock ? this.#wall(time).toISOString().slice(0, 16) : figure(time); }

  moment(time) { return this.clock ? `${DAY.format(this.#wall(time)).replace(",", "")} ${this.typed(time).slice(11)}` : figure(time); }

  /** A due at midnight belongs to the day that it ends. */
  due(time) {
    if (!this.clock || !this.typed(time).endsWith("00:00")) return this.moment(time);
    return DAY.format(this.#wall(time) - 1).replace(",", "");
  }

  span(length) {
    if (!this.clock) return figure(length);
    const minutes = Math.round((length * this.clock.unit) / 60_000);
    const parts = [[Math.floor(minutes / 1440), "d"], [Math.floor(minutes / 60) % 24, "h"], [minutes % 60, "min"]];
    return parts.filter(([count]) => count).slice(0, 2).map((part) => part.join(" ")).join(" ") || "under 1 min";
  }

  /** A length from a comparison, which counts in seconds where there are dates. */
  lapse(length) { return this.span(this.clock ? this.hours(length / 3_600) : length); }

  period(start, end) {
    const isOneDay = this.clock && this.typed(start).slice(0, 10) === this.typed(end).slice(0, 10);
    return `${this.moment(start)} to ${isOneDay ? this.typed(end).slice(11) : this.moment(end)}`;
  }

  hours(count) { return this.clock ? (count * 3_600_000) / this.clock.unit : count; }
}
