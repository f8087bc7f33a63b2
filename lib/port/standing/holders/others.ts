// Finds what other people's and other tools' PRs hold of the sources.
import { cached } from "../../../git/cache.ts";
import { isWriter } from "../../../github/access.ts";
import { lateEditors } from "../../../github/pulls/edits.ts";
import type { Workspace } from "../../../project/workspace.ts";
import { required } from "../../../system/errors.ts";
import { unique } from "../../../system/lists.ts";
import { type Holding, isFinal, type Source, type Sources } from "../source.ts";
import { SourceIndex } from "../source-index.ts";
import { type Claims, claimsOf } from "./claims.ts";
import { heldByPort } from "./holding.ts";
import { borneOut, NAMESAKE_DAYS_MS, type Nominee, nominatedBy } from "./nominees.ts";
import { type Port, spanOfPort } from "./ports.ts";
import type { PortPr } from "./pulls.ts";

type Found = Nominee & { port: Port; holding: Holding };

/** What each of `ports` holds of the sources that its commits name, or that its words nominate it for. */
export async function heldByOthers(sources: Sources, wanted: Source[], ports: Port[]): Promise<Found[]> {
  const { workspace } = sources;
  const index = new SourceIndex(wanted);
  const nomineesOf = (port: Port, claims: Claims): (Nominee & { port: Port; said?: Holding })[] => {
    const { url, mergedAt } = required(port.pr);
    const isRecent = ({ pr }: Source): boolean =>
      !mergedAt || Date.parse(mergedAt) >= Date.parse(pr?.createdAt ?? "") - NAMESAKE_DAYS_MS;
    const picked = port.marks.flatMap((mark) =>
      [...mark.picked, ...(mark.pickedShort ?? [])].map((sha) => sha.slice(0, 7)),
    );
    const nominated = nominatedBy(index, claims, index.withSubject(claims.subject).filter(isRecent));
    return unique([...nominated.keys(), ...index.markedBy(port.marks)]).flatMap((source) => {
      const said = heldByPort(source, port, workspace.origin);
      const by = said ? "port" : nominated.get(source);
      return by && source.pr?.url !== url
        ? { source, port, said, by, names: [...claims.any, ...picked], span: spanOfPort(port) }
        : [];
    });
  };
  const worded = ports.filter((port) => nomineesOf(port, required(port.pr).claims).some(({ said }) => !said));
  const trusted = await trustedClaims(
    workspace,
    worded.map(({ pr }) => required(pr)),
  );
  const nominees = await borneOut(
    sources,
    ports.flatMap((port) => nomineesOf(port, trusted.get(port.pr) ?? required(port.pr).claims)),
  );

  const likeness = await sources.compare(nominees);
  const found: Found[] = [];
  for (const [position, { said, ...nominee }] of nominees.entries()) {
    const [{ source }, pr] = [nominee, required(nominee.port.pr)];
    const whole = { commits: source.commits };
    if (likeness[position] === "same lines") found.push({ ...nominee, holding: whole });
    else if (await isTrusted(workspace, pr)) {
      // Words cannot tell which head of an open PR was taken.
      const holding = said ?? (isFinal(source) && !pr.stopped ? whole : undefined);
      if (holding) found.push({ ...nominee, holding });
    }
  }
  return found;
}

/** Anyone can open a PR from a fork to keep a fix off the branch. Once it is merged, a writer has agreed to it. */
export function isTrusted({ github }: Pick<Workspace, "github">, pr: PortPr): Promise<boolean> | boolean {
  return !pr.fromFork || pr.state === "merged" || (!!pr.author && isWriter(github, pr, pr.author));
}

/** A PR's author can reword it after its merge. For such PRs, gives their claims without what a non-writer has edited. */
async function trustedClaims({ github, repo }: Workspace, pulls: PortPr[]): Promise<Map<PortPr | undefined, Claims>> {
  const touched = pulls.filter(({ mergedAt, updatedAt }) => mergedAt && updatedAt > mergedAt);
  const editors = await cached(repo, touched, {
    name: "late-editors",
    most: 5000,
    key: ({ url, updatedAt }) => `${url} ${updatedAt}`,
    ask: (asked) => lateEditors(github, asked),
  });
  const trusted = new Map<PortPr | undefined, Claims>();
  for (const [index, pull] of touched.entries()) {
    const isReworded = async (login?: string): Promise<boolean> => !!login && !(await isWriter(github, pull, login));
    const [title, body] = [await isReworded(editors[index]?.title), await isReworded(editors[index]?.body)];
    const words = { title: title ? "" : pull.title, body: body ? "" : (editors[index]?.bodyText ?? "") };
    if (title || body) trusted.set(pull, claimsOf({ ...pull, ...words }));
  }
  return trusted;
}
