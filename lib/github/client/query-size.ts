// How much one GraphQL query may ask for. GitHub gives up after 10 s, so the sizes are halved whenever it does.

/** A search for PRs or commits counts as `SEARCH` of these. */
const LOOKUPS_A_QUERY = 50;
const SEARCH = 3;

/** No literal in a query can hold a bare NUL, so none can pass for this. */
const PAGE_SIZE = /\0(\d+)\0/g;

/** Stands in a query for the size of a page that may be smaller than `most`. */
export function pageSize(most: number): string {
  return `\0${most}\0`;
}

export class QuerySize {
  #lookups = LOOKUPS_A_QUERY;
  #largestPage = Number.POSITIVE_INFINITY;

  /** The query with a number for each `pageSize`. */
  fill(query: string): string {
    return query.replace(PAGE_SIZE, (_, most) => String(Math.min(Number(most), this.#largestPage)));
  }

  /** The largest page that the query asks for as things stand; 0 if it has none. */
  pageOf(query: string): number {
    const sizes = [...query.matchAll(PAGE_SIZE)].map(([, most]) => Number(most));
    return Math.min(Math.max(0, ...sizes), this.#largestPage);
  }

  /** A query with pages of this size was too heavy. Gives whether they can be smaller. */
  halvePages(size: number): boolean {
    if (size > 1) this.#largestPage = Math.min(this.#largestPage, Math.floor(size / 2));
    return size > 1;
  }

  /** How many of `fields`, from the first, go into the next query. */
  countFitting(fields: string[]): number {
    let room = this.#lookups;
    const end = fields.findIndex((field) => {
      room -= weightOf(field);
      return room < 0;
    });
    return end < 0 ? fields.length : Math.max(1, end);
  }

  /** A query with these fields was too heavy. */
  halveLookups(fields: string[]): void {
    const weight = fields.reduce((sum, field) => sum + weightOf(field), 0);
    this.#lookups = Math.min(this.#lookups, Math.floor(weight / 2));
  }
}

function weightOf(field: string): number {
  return /\b(pullRequests|history)\(|\bcommits\(last/.test(field) ? SEARCH : 1;
}
