// Reads who has edited a PR's title and body since its merge.
import { z } from "zod";
import type { GitHub } from "../client/client.ts";
import { ACTOR, actor, lookUpEach, nodesOf } from "../client/graphql.ts";
import type { PullRequest } from "./pulls.ts";

/** The last editor of each, if that edit came after the merge. An account that is gone is `ghost`. `bodyText` comes with `title`. */
export type LateEditors = { title?: string; body?: string; bodyText?: string };

const FIELDS = `body lastEditedAt editor ${ACTOR} timelineItems(last: 1, itemTypes: [RENAMED_TITLE_EVENT]) {
  nodes { ... on RenamedTitleEvent { createdAt actor ${ACTOR} } }
}`;

const answer = z.object({
  body: z.string().nullable(),
  lastEditedAt: z.string().nullable(),
  editor: actor,
  timelineItems: nodesOf(z.object({ createdAt: z.string(), actor })),
});

export async function lateEditors(github: GitHub, pulls: PullRequest[]): Promise<LateEditors[]> {
  const found = await lookUpEach(
    github,
    pulls,
    ({ number }) => `pullRequest(number: ${number}) { ${FIELDS} }`,
    answer.nullable(),
  );
  return pulls.map((pull) => {
    const { body, lastEditedAt, editor, timelineItems: [renamed] = [] } = found.get(pull) ?? {};
    const ifLate = (at: string | null | undefined, login = "ghost"): string | undefined =>
      Date.parse(at ?? "") > Date.parse(pull.mergedAt ?? "") ? login : undefined;
    const title = ifLate(renamed?.createdAt, renamed?.actor);
    return { title, body: ifLate(lastEditedAt, editor), bodyText: title && (body ?? "") };
  });
}
