// Finds the date in a changelog's heading, and writes another in the same way.

const MONTHS = "January February March April May June July August September October November December".split(" ");
const MONTH = `(?:${MONTHS.map((name) => `${name}|${name.slice(0, 3)}`).join("|")}|Sept)\\.?`;
const DAY = String.raw`\d{1,2}(?:st|nd|rd|th)?`;

export const DATE = String.raw`(?<![\w.])(?:\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-./]\d\d?[-./]\d{4}|${MONTH} ${DAY},? \d{4}|${DAY} ${MONTH},? \d{4})\b`;

/** In UTC. `01/02/2026` can mean two days, so after that a date is written as `2026-02-01`. */
export function dateLike(sample: string, date: Date): string {
  const [year = "", month = "", day = ""] = date.toISOString().slice(0, 10).split("-");
  if (/^\d{4}\//.test(sample)) return `${year}/${month}/${day}`;
  if (/^\d+\.\d+\.\d{4}$/.test(sample)) return `${day}.${month}.${year}`;
  if (!/[a-z]/i.test(sample)) return `${year}-${month}-${day}`;
  const name = MONTHS[date.getUTCMonth()] ?? "";
  const ordinal = ["th", "st", "nd", "rd"][/1\d|[4-9]$/.test(day) ? 0 : Number(day) % 10];
  return sample.replace(
    /\d{4}|(\d\d?)(st|nd|rd|th)?|([a-z]+)/gi,
    (_, digits?: string, ending?: string, word?: string) => {
      if (word) return MONTHS.includes(word) ? name : name.slice(0, 3);
      return digits ? (digits.startsWith("0") ? day : Number(day)) + (ending ? (ordinal ?? "") : "") : year;
    },
  );
}
