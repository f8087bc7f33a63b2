/** A token's entry in `hub.tokens` may name a `role`, which is null for an App; a repo may be `archived`. */
export function install(hub) {
  hub.resolve("Query", { viewer: (_parent, _args, { user }) => user });
  hub.resolve("Repository", {
    defaultBranchRef: (repo) => (repo.tip(repo.defaultBranch) ? { name: repo.defaultBranch } : null),
    viewerPermission: (_repo, _args, { user }) => (user.role === undefined ? "WRITE" : user.role),
    isPrivate: (repo) => repo.private ?? false,
    isArchived: (repo) => repo.archived ?? false,
  });
}
