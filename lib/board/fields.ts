// The board's fields, and the Status option for each status.
import type { Board, Field, Option } from "../github/boards/boards.ts";
import type { Card } from "../github/boards/cards.ts";
import type { Status } from "../project/schema/state.ts";

export const FIELDS = {
  status: { name: "Status", dataType: "SINGLE_SELECT" },
  cost: { name: "AI Cost", dataType: "NUMBER" },
  dev: { name: "Assignee Dev", dataType: "SINGLE_SELECT" },
  qa: { name: "Assignee QA", dataType: "SINGLE_SELECT" },
} as const;

export type Role = keyof typeof FIELDS;

/** Those of our fields that a board has. */
export type Fields = Partial<Record<Role, Field>>;

/** In board order. */
export const STATUS_OPTIONS: Record<Exclude<Status, "other">, { name: string; color: string }> = {
  needs_review: { name: "Needs Review", color: "BLUE" },
  branch_created: { name: "Branch Created", color: "YELLOW" },
  conflict: { name: "Conflict", color: "RED" },
  skipped: { name: "Skipped", color: "YELLOW" },
  merged: { name: "Merged", color: "GREEN" },
  build_failed: { name: "Build Failed", color: "ORANGE" },
  blocked: { name: "Blocked", color: "GRAY" },
  closed: { name: "Closed", color: "GRAY" },
  superseded: { name: "Superseded", color: "PURPLE" },
  reverted: { name: "Reverted", color: "PINK" },
  partial: { name: "Partial", color: "ORANGE" },
};

const OPTION_NAMES = new Map<string, string>([
  ...Object.entries(STATUS_OPTIONS).map(([status, { name }]) => [status, name] as const),
  // Statuses that old state files hold.
  ...["ok", "resolved", "pending", "disabled"].map((status) => [status, STATUS_OPTIONS.needs_review.name] as const),
  ["needs_resolution", STATUS_OPTIONS.conflict.name],
]);

export function sameName(one: unknown, other: unknown): boolean {
  return typeof one === "string" && typeof other === "string" && one.toLowerCase() === other.toLowerCase();
}

export function fieldsOf(board: Board): Fields {
  return Object.fromEntries(
    Object.entries(FIELDS).flatMap(([role, { name, dataType }]) => {
      const field = board.fields.find((one) => sameName(one.name, name) && one.dataType === dataType);
      return field ? [[role, field]] : [];
    }),
  );
}

export function optionNameOf(status: string): string | undefined {
  return OPTION_NAMES.get(status);
}

export function optionNamed(field: Field | undefined, name: unknown): Option | undefined {
  return field?.options.find((option) => sameName(option.name, name));
}

export function valueIn(card: Card | undefined, field: Field | undefined): string | number | undefined {
  return field && card?.values.get(field.id);
}

/** The status that a card's column stands for. */
export function statusShown(card: Card | undefined, fields: Fields): string | undefined {
  return [...OPTION_NAMES].find(([, name]) => sameName(name, valueIn(card, fields.status)))?.[0];
}
