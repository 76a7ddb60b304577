// The report's data, and times in its zone, whatever the reader's.

const unpack = (_, value) =>
  typeof value?.row === "string" ? value.row.split(",").map((cell) => (cell ? +cell : null)) : value;
const data = JSON.parse(byId("data").textContent, unpack);

function zoneReader() {
  const numeric = Object.fromEntries(
    ["year", "month", "day", "hour", "minute", "second"].map((key) => [key, "numeric"]),
  );
  try {
    return new Intl.DateTimeFormat("en", { ...numeric, hourCycle: "h23", timeZone: data.zone });
  } catch {
    data.zone = "UTC"; // a zone newer than the browser
    return zoneReader();
  }
}
const inZone = zoneReader();

/** What a clock in the zone shows, as if that were UTC. */
function toWall(time) {
  const part = Object.fromEntries(inZone.formatToParts(time).map(({ type, value }) => [type, +value]));
  return Date.UTC(part.year, part.month - 1, part.day, part.hour, part.minute, part.second);
}

function fromWall(wall) {
  const guess = 2 * wall - toWall(wall);
  return guess + wall - toWall(guess);
}

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const wallDay = (date) => `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
const wallClock = (date, seconds) => date.toISOString().slice(11, seconds ? 19 : 16);
const yearOf = (time) => new Date(toWall(time)).getUTCFullYear();
const severalYears = yearOf(data.start) !== yearOf(data.end);

function moment(time, withYear = severalYears) {
  const date = new Date(toWall(time));
  return `${wallDay(date)}${withYear ? ` ${date.getUTCFullYear()}` : ""}, ${wallClock(date, data.end - data.start < 3 * HOUR)}`;
}

const when = (found) => `${moment(found.start)} for ${spoken(found.end - found.start)}`;

const TICK_STEPS = [
  ...[1, 5, 15, 30].map((n) => n * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 4, 7, 14].map((n) => n * DAY),
];

/** At most about `most` round moments, each with its label. */
function timeTicks(from, to, most) {
  const least = (to - from) / most,
    first = toWall(from),
    last = toWall(to),
    ticks = [];
  const step = TICK_STEPS.find((span) => span >= least);
  if (step) {
    for (let wall = Math.ceil(first / step) * step; wall <= last; wall += step) {
      const date = new Date(wall);
      ticks.push([fromWall(wall), wall % DAY ? wallClock(date, step < MINUTE) : wallDay(date)]);
    }
  } else {
    const months = [1, 2, 3, 6].find((n) => n * 30 * DAY >= least) ?? 12 * Math.ceil(least / (365 * DAY));
    for (let month = 0, wall = -Infinity; wall <= last; month += months) {
      const date = new Date((wall = Date.UTC(new Date(first).getUTCFullYear(), month)));
      ticks.push([fromWall(wall), `${months < 12 ? `${MONTHS[date.getUTCMonth()]} ` : ""}${date.getUTCFullYear()}`]);
    }
  }
  return ticks.filter(([time]) => time >= from && time <= to);
}
