import { found, invalid, refusal } from "../http.ts";

const same = (one, other) => one.toLowerCase() === other.toLowerCase();

export function install(hub) {
  const labelIn = (repo, name) => repo.labels.find((label) => same(label.name, name));
  const create = (repo, name, color = "ededed") => {
    if (name.length > 50) throw invalid("name is too long (maximum is 50 characters)");
    repo.labels.push({ name, color });
    return repo.labels.at(-1);
  };

  hub.resolve("Repository", {
    label: (repo, { name }) => labelIn(repo, name),
    // A test gives a PR its labels without creating them first.
    labels: (repo) =>
      [...new Set([...repo.labels.map(({ name }) => name), ...repo.pulls.flatMap(({ labels }) => labels)])].map(
        (name) => ({ name }),
      ),
  });

  hub.route("POST /repos/{owner}/{repo}/labels", ({ repo, body }) => {
    if (labelIn(repo, body.name)) throw invalid(undefined, "already_exists");
    return create(repo, body.name, body.color);
  });

  hub.route("DELETE /repos/{owner}/{repo}/labels/{name}", ({ repo, params }) => {
    repo.labels.splice(repo.labels.indexOf(found(labelIn(repo, params.name))), 1);
    for (const pull of repo.pulls) pull.labels = pull.labels.filter((name) => !same(name, params.name));
    return new Response(null, { status: 204 });
  });

  hub.route("POST /repos/{owner}/{repo}/issues/{number}/labels", ({ repo, params, body }) => {
    const pull = found(repo.pull(params.number));
    const names = body.labels.map((name) => (labelIn(repo, name) ?? create(repo, name)).name);
    pull.labels = [...new Set([...pull.labels, ...names])];
    repo.touch(pull);
    return pull.labels.map((name) => ({ name }));
  });

  hub.route("DELETE /repos/{owner}/{repo}/issues/{number}/labels/{name}", ({ repo, params }) => {
    const pull = found(repo.pull(params.number));
    if (!pull.labels.some((name) => same(name, params.name))) throw refusal(404, "Label does not exist");
    pull.labels = pull.labels.filter((name) => !same(name, params.name));
    repo.touch(pull);
    return pull.labels.map((name) => ({ name }));
  });
}
