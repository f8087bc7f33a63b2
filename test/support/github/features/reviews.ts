import { actorOf, mustExist } from "../graphql.ts";
import { found, invalid, paged } from "../http.ts";
import { restComment } from "./comments.ts";

// Any comment or review may also be given `association`, `editor` and `hidden`.

function newComment(pull, fragment, fields) {
  const id = pull.repo.hub.nextId++;
  const createdAt = new Date().toISOString().replace(/\.\d+/, "");
  return { id, url: `${pull.url}#${fragment}${id}`, author: "alice", createdAt, ...fields };
}

/** With `submittedAt: null` the review is still a draft. */
export function addReview(pull, fields) {
  const review = newComment(pull, "pullrequestreview-", { body: "", ...fields });
  if (review.submittedAt === undefined) review.submittedAt = review.createdAt;
  pull.reviews = [...(pull.reviews ?? []), review];
  return review;
}

/** Starts a thread on the diff, and gives its first comment. `review` is the review that it is part of. */
export function addThread(pull, { path = "core.txt", line = 1, resolved = false, outdated = false, ...fields }) {
  const thread = { id: `PRRT_${pull.repo.hub.nextId++}`, pull, path, line, resolved, outdated, comments: [] };
  pull.reviewThreads = [...(pull.reviewThreads ?? []), thread];
  return addReply({ thread }, fields);
}

export function addReply({ thread }, fields) {
  const diffHunk = `@@ -${thread.line} +${thread.line} @@\n+line ${thread.line}`;
  const comment = newComment(thread.pull, "discussion_r", { thread, diffHunk, ...fields });
  thread.comments.push(comment);
  return comment;
}

export function install(hub) {
  const threadsOf = (pull) => pull.reviewThreads ?? [];
  const inlineOn = (pull) => threadsOf(pull).flatMap(({ comments }) => comments);

  hub.route("GET /repos/{owner}/{repo}/pulls/{number}/comments", (request) =>
    paged(request, inlineOn(found(request.repo.pull(request.params.number))).map(restComment)),
  );

  hub.route("POST /repos/{owner}/{repo}/pulls/{number}/comments/{id}/replies", ({ repo, params, body, user }) => {
    const target = found(inlineOn(found(repo.pull(params.number))).find(({ id }) => id === Number(params.id)));
    if (target !== target.thread.comments[0]) throw invalid("replies to replies are not supported");
    hub.countCreation();
    return restComment(addReply(target, { body: body.body, author: user.login }));
  });

  const said = {
    author: ({ author }) => actorOf(author),
    editor: ({ editor }) => actorOf(editor),
    authorAssociation: ({ association }) => association ?? "NONE",
    isMinimized: ({ hidden }) => !!hidden,
    viewerDidAuthor: ({ author }, _, { user }) => author === user.login,
  };
  hub.resolve("IssueComment", said);
  hub.resolve("PullRequestReview", said);
  hub.resolve("PullRequestReviewComment", {
    ...said,
    state: ({ review }) => (review?.submittedAt === null ? "PENDING" : "SUBMITTED"),
    pullRequestReview: ({ review }) => review,
  });
  hub.resolve("PullRequestReviewThread", {
    isResolved: ({ resolved }) => resolved,
    isOutdated: ({ outdated }) => outdated,
    line: ({ outdated, line }) => (outdated ? null : line),
    originalLine: ({ line }) => line,
  });
  hub.resolve("PullRequest", {
    comments: (pull) => pull.repo.commentsOn(pull),
    reviews: (pull) => pull.reviews ?? [],
    reviewThreads: threadsOf,
  });

  const otherNode = hub.resolvers.Query?.node;
  hub.resolve("Query", {
    node: (parent, args, request) => {
      const threads = [...hub.repos.values()].flatMap(({ pulls }) => pulls.flatMap(threadsOf));
      const thread = threads.find(({ id }) => id === args.id);
      if (thread) return { __typename: "PullRequestReviewThread", ...thread };
      return mustExist(otherNode?.(parent, args, request), `a node with the global id of '${args.id}'`);
    },
  });
}
