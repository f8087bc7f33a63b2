// What a sandbox needs to know of a clone.
import { relative, resolve } from "node:path";
import { fields, git, type Repo } from "../repo.ts";

/** The folders of other repos whose objects this one borrows. */
export async function alternatesOf(repo: Repo): Promise<string[]> {
  const lines = fields(await git(repo)`count-objects -v`, "\n");
  return lines.flatMap((line) => /^alternate: "?(.*?)"?$/.exec(line)?.[1] ?? []).map((path) => resolve(repo.dir, path));
}

/** Of the user's own settings, these decide what `git add` makes of a file. */
const OF_CONTENT = /^(core\.(autocrlf|eol)|filter\.lfs\.\w+)\n/;

/** The clone's settings whose keys are `wanted`, as a file. URLs lose their user and password. */
export async function settingsFile(repo: Repo, wanted: (key: string) => boolean): Promise<string> {
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  const words = (await git(repo)`config --list -z --show-scope`).split("\0");
  const sections = words.flatMap((word, index) => {
    const [, section, subsection, name, value = "true"] =
      /^([^.]+)(?:\.([^\n]*))?\.([^.\n]+)(?:\n(.*))?$/s.exec(word) ?? [];
    const applies = ["local", "worktree"].includes(words[index - 1] ?? "") ? wanted(word) : OF_CONTENT.test(word);
    if (index % 2 === 0 || !applies) return [];
    const header = subsection === undefined ? section : `${section} ${quoted(subsection)}`;
    return `[${header}]\n\t${name} = ${quoted(value.replace(/(https?:\/\/)[^/@\s]*@/g, "$1"))}\n`;
  });
  return sections.join("");
}

/** The files at or under `paths` that git does not track, ignored or not. */
export async function untrackedAmong(repo: Repo, paths: string[]): Promise<string[]> {
  if (paths.length === 0) return [];
  return fields(await git(repo)`ls-files --others -z -- ${paths.map((path) => relative(repo.dir, path))}`, "\0").map(
    (path) => resolve(repo.dir, path),
  );
}
