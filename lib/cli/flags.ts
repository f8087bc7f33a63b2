// The kinds of flag, and the flags that many commands have.
import { parseInstant } from "../system/time.ts";

/** One flag or argument. Parsing, help and completions all come from these; the key gives the name. */
export type Flag<T> = {
  kind: "toggle" | "either" | "negated" | "value" | "argument";
  description: string;
  /** How help shows the value, such as `<path>` or `[id]`. */
  value?: string;
  short?: string;
  alias?: string;
  choices?: readonly string[];
  required?: boolean;
  repeatable?: boolean;
  /** Gives undefined for a text that is not what the flag `expects`. */
  parser?: { expects: string; parse: (text: string) => T | undefined };
  /** Whether its value must name a PR: always, or only if it is a URL. */
  prUrl?: "always" | "if a URL";
  /** An empty value has a meaning, which `description` gives. Any other flag refuses one. */
  mayBeEmpty?: boolean;
  fallback?: T;
  /** The flag's value may also be given as the command's first argument, which help shows under this name. */
  plain?: string;
  /** The heading under which help lists it. */
  section?: string;
};

export type Flags = Record<string, Flag<unknown>>;
export type Values<F extends Flags> = { [Key in keyof F]: F[Key] extends Flag<infer T> ? T : never };

type Names = { short?: string; alias?: string };

type Optional<T> = Flag<T | undefined>;

export const flag = {
  /** `--name` */
  toggle: (description: string, names: Names = {}): Flag<boolean> => ({
    kind: "toggle",
    description,
    fallback: false,
    ...names,
  }),
  /** `--name` or `--no-name`; undefined when neither is given. */
  either: (description: string): Optional<boolean> => ({ kind: "either", description }),
  /** `--name` or `--no-name`, with a default. */
  eitherOr: (fallback: boolean, description: string): Flag<boolean> => ({ kind: "either", description, fallback }),
  /** `--no-name` only; true unless given. */
  negated: (description: string): Flag<boolean> => ({ kind: "negated", description, fallback: true }),
  text: (value: string, description: string, names: Names = {}): Optional<string> => taking(value, description, names),
  required: (value: string, description: string): Flag<string> => taking(value, description, { required: true }),
  prUrl: (description: string): Optional<string> => taking("<pr>", description, { prUrl: "always" }),
  /** Another URL is a mistake, not an id that matches nothing. */
  idOrPrUrl: (description: string): Optional<string> => taking("<unit>", description, { prUrl: "if a URL" }),
  integer: (value: string, description: string, least = 0): Optional<number> => {
    const parse = (text: string): number | undefined => (/^\d{1,9}$/.test(text) && +text >= least ? +text : undefined);
    return taking(value, description, { parser: { expects: `a whole number, at least ${least}`, parse } });
  },
  instant: (value: string, description: string): Optional<number> =>
    taking(value, description, { parser: { expects: "a date or an ISO time, as 2026-01-31", parse: parseInstant } }),
  choice: <const T extends string>(choices: readonly T[], description: string): Optional<T> =>
    taking("<choice>", description, { choices }),
  repeatable: (value: string, description: string, required = false): Flag<string[]> =>
    taking(value, description, { required, repeatable: true, fallback: required ? undefined : [] }),
  argument: (name: string, description: string): Flag<string> => taking(`<${name}>`, description, { kind: "argument" }),
  optionalArgument: (name: string, description: string): Optional<string> =>
    taking(`[${name}]`, description, { kind: "argument" }),
  /** All arguments that are left. */
  arguments: (name: string, description: string): Flag<string[]> =>
    taking(`[${name}...]`, description, { kind: "argument" }),
};

function taking<T>(value: string, description: string, more: Partial<Flag<T>>): Flag<T> {
  return { kind: "value", value, description, ...more };
}

export const globalFlags = {
  config: flag.text("<path>", "A project's config (default: $RELEASY_CONFIG, else ./config.yaml)", {
    alias: "config-file",
  }),
  sessionFile: flag.text("<path>", "A project's session file (default: as its config says)"),
  json: flag.toggle("Print the result as one JSON document"),
  quiet: flag.toggle("Print no progress", { short: "q" }),
  verbose: flag.toggle("Show each git command and request"),
  color: flag.negated("Print no colours and no links"),
};

export type GlobalOptions = Values<typeof globalFlags>;

export const dryRun = flag.toggle("Show what would happen and write nothing");
export const workDir = flag.text(
  "<path>",
  "The clone to work in (default: a project's work_dir, else the current folder)",
);

export function flagName(key: string): string {
  return key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export const origin = flag.text("<url>", "The repository to work on (default: the config's, else the clone's origin)");

export function inSection<F extends Flags>(section: string, flags: F): F {
  return Object.fromEntries(Object.entries(flags).map(([key, one]) => [key, { ...one, section }])) as F;
}

/** The flag, whose value can also be the first argument. */
export function orPlain<T>(name: string, definition: Flag<T>): Flag<T> {
  return { ...definition, plain: name };
}
