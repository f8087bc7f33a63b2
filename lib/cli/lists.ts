export function chunks<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));
}

export function unique<T>(items: Iterable<T>): T[] {
  return [...new Set(items)];
}

/** For a lookup that cannot miss unless our own code is wrong. */
export function certain<T>(value: T | undefined | null): T {
  if (value === undefined || value === null) throw new Error("an expected value is missing");
  return value;
}
