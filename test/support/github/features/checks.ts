import { found, paged, refusal } from "../http.ts";

function headOf(pull) {
  pull.repo.followBranches();
  return pull.headSha;
}

/** Sets a commit status on the PR's head, or on `sha`: `{ context, state, target_url, description }`. */
export function addStatus(pull, fields) {
  const status = { sha: headOf(pull), state: "failure", target_url: null, description: null, ...fields };
  pull.repo.statuses = [status, ...(pull.repo.statuses ?? [])];
}

/** Adds a check run to the PR's head, or to `sha`. An Actions job's `log` is served from storage; without one it has expired. */
export function addCheckRun(pull, fields) {
  const { repo } = pull;
  const defaults = { conclusion: "failure", app: "github-actions", annotations: [] };
  const run = { id: repo.hub.nextId++, sha: headOf(pull), ...defaults, ...fields };
  repo.checkRuns = [run, ...(repo.checkRuns ?? [])];
  return run;
}

export function install(hub) {
  const runOf = ({ repo, params }) => found(repo.checkRuns?.find(({ id }) => id === Number(params.id)));
  const on = (items, { params }) => (items ?? []).filter(({ sha }) => sha === params.sha);

  hub.route("GET /repos/{owner}/{repo}/commits/{sha}/statuses", (request) =>
    paged(request, on(request.repo.statuses, request)),
  );

  hub.route("GET /repos/{owner}/{repo}/commits/{sha}/check-runs", (request) => {
    const runs = on(request.repo.checkRuns, request).map(({ id, name, conclusion, app, summary, annotations }) => ({
      id,
      name,
      status: conclusion ? "completed" : "in_progress",
      conclusion,
      html_url: `${request.repo.url}/actions/runs/1/job/${id}`,
      app: { slug: app },
      output: { title: null, summary: summary ?? null, text: null, annotations_count: annotations.length },
    }));
    return paged(request, runs, (check_runs) => ({ total_count: runs.length, check_runs }));
  });

  // Only an App may write one; tests set `hub.writesChecks` for a token that is an App's and has that right.
  hub.route("POST /repos/{owner}/{repo}/check-runs", ({ repo, body }) => {
    if (!hub.writesChecks) throw refusal(403, "You must authenticate via a GitHub App.");
    const { name, head_sha: sha, conclusion, output } = body;
    if (!name || !sha || !output.title || !output.summary) throw refusal(422, "Invalid request.");
    const run = { id: hub.nextId++, sha, name, conclusion, app: "releasy", annotations: [], ...output };
    repo.checkRuns = [run, ...(repo.checkRuns ?? [])];
    return Response.json({ id: run.id }, { status: 201 });
  });

  hub.resolve("Commit", {
    checkSuites: ({ repo, oid }) => [{ runs: (repo.checkRuns ?? []).filter(({ sha }) => sha === oid) }],
  });
  hub.resolve("CheckSuite", {
    checkRuns: ({ runs }, { filterBy }) => runs.filter(({ name }) => name === filterBy.checkName),
  });

  hub.route("GET /repos/{owner}/{repo}/check-runs/{id}/annotations", (request) => {
    const defaults = { start_line: 1, annotation_level: "failure", title: "", raw_details: null };
    return paged(
      request,
      runOf(request).annotations.map((annotation) => ({ ...defaults, ...annotation })),
    );
  });

  hub.route("GET /repos/{owner}/{repo}/actions/jobs/{id}/logs", (request) => {
    const { id, log } = runOf(request);
    if (log === undefined) throw refusal(410, "Gone");
    return new Response(null, {
      status: 302,
      headers: { location: `${hub.url}/storage/${request.repo.slug}/${id}?sig=signed` },
    });
  });

  const serveLog = (request) => {
    if (request.headers.has("authorization")) throw refusal(403, "Server failed to authenticate the request.");
    return new Response(runOf(request).log);
  };
  hub.route("GET /storage/{owner}/{repo}/{id}", serveLog, { open: true });
}
