#!/usr/bin/env bun
import { type Command, commandGroup, subcommand } from "../lib/cli/command.ts";
import { type FileKind, jsonSchema } from "../lib/project/schema/json-schema.ts";

function schemaOf(kind: FileKind): Command {
  return subcommand({ summary: `Print the JSON Schema of the ${kind} file`, flags: {} }, async () => {
    const schema = jsonSchema(kind);
    return { data: { schema }, text: JSON.stringify(schema, null, 2) };
  });
}

const about = {
  summary: "Print a JSON Schema, for editors and linters",
  json: "`schema`",
};

export default commandGroup(import.meta, about, {
  config: schemaOf("config"),
  session: schemaOf("session"),
});
