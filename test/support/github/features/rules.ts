import { found, paged } from "../http.ts";

/** See `repo.addRule`. `repo.signedBranches` are those whose classic protection asks for signatures. */
export function install(hub) {
  hub.route("GET /repos/{owner}/{repo}/rules/branches/{branch}", (request) => {
    const { repo, params } = request;
    const rules = repo.rules.filter(({ branches }) => branches.test(params.branch));
    const source = { ruleset_source_type: "Repository", ruleset_source: repo.slug };
    return paged(
      request,
      rules.map(({ type, parameters, id }) => ({ type, parameters, ...source, ruleset_id: id })),
    );
  });

  hub.route("GET /repos/{owner}/{repo}/rulesets/{id}", ({ repo, params }) => {
    const { id, type, bypass } = found(repo.rules.find((rule) => rule.id === Number(params.id)));
    return { id, name: `About ${type}`, current_user_can_bypass: bypass };
  });

  hub.resolve("Repository", {
    ref: (repo, { qualifiedName }) => {
      const requiresSignatures = repo.signedBranches?.includes(qualifiedName.replace("refs/heads/", ""));
      return repo.tip(qualifiedName) ? { refUpdateRule: requiresSignatures ? { requiresSignatures } : null } : null;
    },
  });
}
