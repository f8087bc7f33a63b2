// Fills in the templates of the config.

const TOKEN = /\{\{|\}\}|\{(\w+)\}/g;

export function placeholdersIn(template: string): string[] {
  return [...template.matchAll(TOKEN)].flatMap(([, name]) => name ?? []);
}

/** Fills each `{name}` in one pass, so braces inside a value stay as they are. `{{` and `}}` give one brace. */
export function fillTemplate(template: string, values: Record<string, string>): string {
  return template.replace(TOKEN, (token, name?: string) => (name ? (values[name] ?? token) : token.charAt(0)));
}
