import { actorOf, forbidden, graphqlError, mustExist } from "../graphql.ts";
import { found, invalid, paged, refusal, restUser } from "../http.ts";

const NO_DRAFTS = "Draft pull requests are not supported in this repository.";

export function restPull(pull) {
  const repo = { full_name: pull.repo.slug };
  return {
    node_id: pull.id,
    number: pull.number,
    html_url: pull.url,
    title: pull.title,
    body: pull.body || null,
    state: pull.state === "open" ? "open" : "closed",
    draft: pull.draft,
    user: restUser(pull.author),
    labels: pull.labels.map((name) => ({ name })),
    merged: pull.state === "merged",
    merged_at: pull.mergedAt ?? null,
    merge_commit_sha: pull.mergeSha ?? null,
    head: { ref: pull.head, sha: pull.headSha, repo: pull.fork ? null : repo },
    base: { ref: pull.base, sha: pull.baseSha, repo },
  };
}

export function pullById(hub, id) {
  const pulls = [...hub.repos.values()].flatMap((repo) => repo.pulls);
  return mustExist(
    pulls.find((pull) => pull.id === id),
    `a node with the global id of '${id}'`,
  );
}

function checkText({ title, body }) {
  if (title?.length > 256) throw invalid("title is too long (maximum is 256 characters)");
  if (body?.length > 65_536) throw invalid("body is too long (maximum is 65536 characters)");
}

export function install(hub) {
  hub.route("POST /repos/{owner}/{repo}/pulls", ({ repo, body, user }) => {
    const { title, head, base, draft = false } = body;
    checkText(body);
    const [headSha, baseSha] = [head, base].map((branch) => repo.tip(`refs/heads/${branch}`));
    if (!headSha || !baseSha) throw invalid(`${headSha ? "base" : "head"} is invalid`, "invalid");
    if (repo.pulls.some((pull) => pull.state === "open" && !pull.fork && pull.head === head && pull.base === base)) {
      throw invalid(`A pull request already exists for ${repo.owner}:${head}.`);
    }
    const commitCount = Number(repo.git("rev-list", "--count", `${baseSha}..${headSha}`));
    if (commitCount === 0) throw invalid(`No commits between ${base} and ${head}`);
    if (draft && repo.hasDrafts === false) throw invalid(NO_DRAFTS);
    hub.countCreation();
    const pull = repo.addPull({
      title,
      body: body.body,
      head,
      base,
      draft,
      headSha,
      baseSha,
      commitCount,
      author: user.login,
      viaApi: true,
    });
    repo.setPullHead(pull);
    return restPull(pull);
  });

  hub.route("GET /repos/{owner}/{repo}/pulls", (request) => {
    const { repo, query } = request;
    repo.followBranches();
    const { state = "open", head, base } = query;
    const pulls = repo.pulls.filter((pull) => !head || (!pull.fork && `${repo.owner}:${pull.head}` === head));
    const matching = pulls
      .map(restPull)
      .filter((pull) => [pull.state, "all"].includes(state) && (!base || pull.base.ref === base));
    return paged(request, matching.reverse());
  });

  hub.route("GET /repos/{owner}/{repo}/pulls/{number}", ({ repo, params }) => {
    repo.followBranches();
    return restPull(found(repo.pull(params.number)));
  });

  hub.route("PATCH /repos/{owner}/{repo}/pulls/{number}", ({ repo, params, body }) => {
    const pull = found(repo.pull(params.number));
    checkText(body);
    Object.assign(pull, { title: body.title ?? pull.title, body: body.body ?? pull.body });
    if (body.state === "closed" && pull.state === "open") repo.close(pull);
    return restPull(pull);
  });

  hub.route("PUT /repos/{owner}/{repo}/pulls/{number}/merge", ({ repo, params, body }) => {
    const pull = found(repo.pull(params.number));
    repo.followBranches();
    const isReady = pull.state === "open" && !pull.draft && repo.mergedTree(pull.baseSha, pull.headSha);
    if (!isReady || hub.harsh?.isLate("unknown", `merge ${pull.url}`))
      throw refusal(405, "Pull Request is not mergeable");
    const mergedAt = new Date().toISOString().replace(/\.\d+/, "");
    Object.assign(repo.merge(pull, body.merge_method), { mergedAt, updatedAt: mergedAt });
    return { merged: true, sha: pull.mergeSha };
  });

  hub.resolve("Query", {
    repository: (_, { owner, name }) => {
      const repo = mustExist(hub.repo(owner, name), `a Repository with the name '${owner}/${name}'`);
      if (repo.forbidden) throw forbidden();
      repo.followBranches();
      return repo;
    },
  });

  hub.resolve("Repository", {
    nameWithOwner: (repo) => repo.slug,
    pullRequest: (repo, { number }) => mustExist(repo.pull(number), `a PullRequest with the number of ${number}`),
    pullRequests: (repo, { labels, states, headRefName, baseRefName, orderBy }) => {
      const wanted = labels?.map((name) => name.toLowerCase());
      const pulls = repo.pulls.filter(
        (pull) =>
          (!wanted || pull.labels.some((name) => wanted.includes(name.toLowerCase()))) &&
          (!states || states.includes(pull.state.toUpperCase())) &&
          (!headRefName || pull.head === headRefName) &&
          (!baseRefName || pull.base === baseRefName),
      );
      if (orderBy?.field === "UPDATED_AT") pulls.sort((one, other) => one.updatedAt.localeCompare(other.updatedAt));
      return orderBy?.direction === "DESC" ? pulls.reverse() : pulls;
    },
    object: (repo, { oid, expression }) => {
      if (expression?.includes(":")) return repo.objectAt(expression);
      const sha = repo.tip(oid ?? expression);
      return sha ? { __typename: "Commit", repo, oid: sha } : null;
    },
  });

  hub.resolve("PullRequest", {
    state: (pull) => pull.state.toUpperCase(),
    body: (pull) => pull.body ?? "",
    merged: (pull) => pull.state === "merged",
    isDraft: (pull) => pull.draft,
    mergeable: ({ repo, state, url, baseSha, headSha, mergeable }) => {
      if (state !== "open" || hub.harsh?.isLate("unknown", `${url} ${baseSha} ${headSha}`)) return "UNKNOWN";
      return mergeable ?? (repo.mergedTree(baseSha, headSha) ? "MERGEABLE" : "CONFLICTING");
    },
    isCrossRepository: (pull) => !!pull.fork,
    author: (pull) => actorOf(pull.author),
    repository: (pull) => pull.repo,
    baseRefName: (pull) => pull.base,
    baseRefOid: (pull) => pull.baseSha,
    headRefName: (pull) => pull.head,
    headRefOid: (pull) => pull.headSha,
    labels: (pull) => pull.labels.map((name) => ({ name })),
    commits: (pull) => Array.from({ length: pull.commitCount }, (_, index) => ({ pull, index })),
    lastEditedAt: (pull) => pull.bodyEdit?.at ?? null,
    editor: (pull) => actorOf(pull.bodyEdit?.by),
    timelineItems: (
      { repo, number, url, state, closedBy, updatedAt, labelled = [], titleEdit },
      { itemTypes, since = "" },
    ) => {
      if (itemTypes.includes("RENAMED_TITLE_EVENT"))
        return titleEdit
          ? [{ __typename: "RenamedTitleEvent", createdAt: titleEdit.at, actor: actorOf(titleEdit.by) }]
          : [];
      if (itemTypes.includes("CROSS_REFERENCED_EVENT")) {
        const mention = new RegExp(`(#${number}|${RegExp.escape(url)})\\b`);
        return repo.pulls
          .filter((pull) => pull.number !== number && (mention.test(pull.body) || mention.test(pull.title)))
          .map((pull) => ({
            __typename: "CrossReferencedEvent",
            source: Object.create(pull, { __typename: { value: "PullRequest" } }),
          }));
      }
      const closer = closedBy && { __typename: "Commit", repo, oid: closedBy };
      if (itemTypes.includes("LABELED_EVENT")) {
        return labelled
          .filter(({ at }) => at >= since)
          .map(({ name, at }) => ({ __typename: "LabeledEvent", createdAt: at, label: { name } }));
      }
      return state === "closed" ? [{ __typename: "ClosedEvent", createdAt: updatedAt, closer }] : [];
    },
    mergeCommit: (pull) => (pull.mergeSha ? { repo: pull.repo, oid: pull.mergeSha } : null),
  });

  const parentsOf = new Map();
  hub.resolve("Commit", {
    parents: ({ repo, oid }) => {
      // One git call answers for all of the repo's merge commits.
      if (!parentsOf.has(oid)) {
        const merges = repo.pulls.flatMap((pull) => pull.mergeSha ?? []).filter((sha) => !parentsOf.has(sha));
        const listing = repo.git("rev-list", "--no-walk", "--parents", oid, ...merges);
        for (const [sha, ...parents] of listing.split("\n").map((line) => line.split(" "))) parentsOf.set(sha, parents);
      }
      return parentsOf.get(oid).map((parent) => ({ repo, oid: parent }));
    },
    // Tests date a merge by its PR, and git's own dates are all in the past.
    committedDate: ({ repo, oid }) =>
      repo.pulls.find(({ landed }) => landed.includes(oid))?.mergedAt ?? "2026-01-01T00:00:00Z",
    history: ({ repo, oid }) =>
      repo
        .git("rev-list", "--max-count=200", oid)
        .split("\n")
        .map((sha) => ({ repo, oid: sha })),
    // A commit lists the PRs of its repo's forks and parent too.
    associatedPullRequests: ({ repo, oid }) => {
      const listed = [repo, ...(repo.network ?? [])].flatMap(({ pulls }) =>
        pulls.filter((pull) => pull.landed.includes(oid)),
      );
      if (!hub.harsh) return listed.map((pull) => (pull.repo.forbidden ? forbidden() : pull));
      hub.harsh.met.forbidden++;
      const isRecent = listed.some(({ mergedAt }) => Date.now() - Date.parse(mergedAt) < 600_000);
      return [forbidden(), ...(isRecent && hub.harsh.isLate("lag", oid) ? [] : listed)];
    },
  });

  const setDraft =
    (draft) =>
    (_, { input }) => {
      const pull = pullById(hub, input.pullRequestId);
      if (draft && pull.repo.hasDrafts === false) throw graphqlError("UNPROCESSABLE", NO_DRAFTS);
      return { pullRequest: Object.assign(pull, { draft }) };
    };
  hub.resolve("Mutation", {
    convertPullRequestToDraft: setDraft(true),
    markPullRequestReadyForReview: setDraft(false),
  });
}
