import { found, invalid, paged } from "../http.ts";

/** A repo's releases are in `repo.releases`, as they were sent. */
export function install(hub) {
  const published = (repo, tag) => repo.releases?.find(({ tag_name, draft }) => tag_name === tag && !draft);

  hub.route("POST /repos/{owner}/{repo}/releases", ({ repo, body }) => {
    if (typeof body.tag_name !== "string") throw invalid("tag_name wasn't supplied", "missing_field");
    if (body.body.length > 125_000) throw invalid("body is too long (maximum is 125000 characters)");
    // Naming a commit whose workflows differ from the default branch's needs a right that `repo.lacksWorkflowRight` withholds.
    if (body.target_commitish && repo.lacksWorkflowRight) found(undefined);
    if (!repo.tip(body.target_commitish ?? `refs/tags/${body.tag_name}`))
      throw invalid("target_commitish is invalid", "invalid");
    if (!body.draft && published(repo, body.tag_name)) throw invalid(undefined, "already_exists");
    hub.countCreation();
    const ref = `refs/tags/${body.tag_name}`;
    if (!body.draft && !repo.tip(ref)) repo.git("update-ref", ref, body.target_commitish);
    const html_url = `${repo.url}/releases/tag/${body.draft ? `untagged-${hub.nextId++}` : body.tag_name}`;
    repo.releases = [...(repo.releases ?? []), { id: hub.nextId++, draft: false, ...body, html_url }];
    return repo.releases.at(-1);
  });

  hub.route("PATCH /repos/{owner}/{repo}/releases/{id}", ({ repo, params, body }) => {
    const release = found(repo.releases?.find(({ id }) => id === Number(params.id)));
    const changed = { ...release, ...body };
    if (!changed.draft && (published(repo, changed.tag_name) ?? release) !== release)
      throw invalid(undefined, "already_exists");
    return Object.assign(
      release,
      body,
      changed.draft ? {} : { html_url: `${repo.url}/releases/tag/${changed.tag_name}` },
    );
  });

  hub.resolve("Commit", { message: ({ repo, oid }) => repo.git("log", "-1", "--format=%B", oid).trim() });
  hub.resolve("PullRequestCommit", {
    commit: ({ pull: { repo, baseSha, headSha }, index }) => ({
      repo,
      oid: repo.log(`${baseSha}..${headSha}`, "%H")[index],
    }),
  });

  hub.route("GET /repos/{owner}/{repo}/releases", (request) =>
    paged(request, request.repo.releases?.toReversed() ?? []),
  );
  hub.route("GET /repos/{owner}/{repo}/releases/tags/{tag}", ({ repo, params }) => found(published(repo, params.tag)));
}
