// Round times to mark on the part of the axis that is in view. Each is { time, label, context }.

const MINUTE = 60_000;
const DAY = 1_440 * MINUTE;
const MONDAY = 4 * DAY; // the first one of 1970
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const dayOf = (date) => `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()}`;
const monthOf = (date) => `${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
const hourOf = (date) => [date.getUTCHours(), date.getUTCMinutes()].map((part) => `${part}`.padStart(2, "0")).join(":");

export function ticksOf(scale, clock) {
  const [first, last] = [scale.timeAt(scale.left), scale.timeAt(scale.right)];
  return clock ? dateTicks(scale, clock, first, last) : numberTicks(scale, first, last);
}

function multiples(step, first, last, offset = 0) {
  const from = Math.floor((first - offset) / step);
  return Array.from({ length: Math.floor((last - offset) / step) - from + 1 }, (_, at) => offset + (from + at) * step);
}

function numberTicks(scale, first, last) {
  const least = Math.max(56, 8 * Math.log10(Math.abs(last) + 1) + 32) / scale.pixelsPerUnit;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= least);
  return multiples(step, first, last).map((time) => ({ time, label: `${+time.toPrecision(15)}`, context: "" }));
}

// Dates are worked out on the wall clock, written as if it were UTC, so that the reader's own zone plays no part.
function dateTicks(scale, { unit, walls }, first, last) {
  const wallOf = (time) => {
    const [from, wall] = walls.findLast(([since]) => since <= time) ?? walls[0];
    return wall + (time - from) * unit;
  };
  const timeOf = (wall) => {
    const [from, shown] = walls.findLast(([, since]) => since <= wall + 1) ?? walls[0];
    return from + (wall - shown) / unit;
  };
  const ticks = (all, label, context) => all.map((wall) => ({ time: timeOf(wall), label: label(new Date(wall)), context: context(new Date(wall)) }));
  const [from, to] = [wallOf(first), wallOf(last)];

  const steps = [1, 5, 15, 30, 60, 120, 180, ...(scale.pieces.length > 1 ? [] : [360])];
  const minutes = steps.find((step) => (step * MINUTE * scale.pixelsPerUnit) / unit >= 46);
  if (minutes) {
    const hours = ticks(multiples(minutes * MINUTE, from, to), hourOf, (date) => `${dayOf(date)} ${MONTHS[date.getUTCMonth()]}`);
    // In a fold only midnight stays, to carry its date.
    return hours.flatMap((tick) => (!scale.isFolded(tick.time) ? [tick] : tick.label === "00:00" ? [{ ...tick, label: "" }] : []));
  }
  const perDay = ((scale.right - scale.left) * DAY) / (to - from);
  if (perDay >= 20) return ticks(multiples(DAY, from, to), perDay >= 44 ? dayOf : (date) => `${date.getUTCDate()}`, monthOf);
  if (perDay >= 8) return ticks(multiples(7 * DAY, from, to, MONDAY), dayOf, monthOf);
  const months = [1, 3, 12, 120, 1_200].find((step) => 30 * step * perDay >= 40) ?? 120_000;
  const count = (wall) => 12 * new Date(wall).getUTCFullYear() + new Date(wall).getUTCMonth();
  const starts = multiples(months, count(from), count(to)).map((month) => new Date(0).setUTCFullYear(0, month));
  const year = (date) => `${date.getUTCFullYear()}`;
  return months < 12 ? ticks(starts, (date) => MONTHS[date.getUTCMonth()], year) : ticks(starts, year, () => "");
}
