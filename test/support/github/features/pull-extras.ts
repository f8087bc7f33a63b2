import { graphqlError } from "../graphql.ts";
import { found, invalid } from "../http.ts";
import { pullById } from "./pulls.ts";

/** `repo.outsiders` are the logins without access, and `repo.allowsAutoMerge = false` turns that setting off. */
export function install(hub) {
  hub.route("POST /repos/{owner}/{repo}/issues/{number}/assignees", ({ repo, params, body }) => {
    const pull = found(repo.pull(params.number));
    const allowed = body.assignees.filter((login) => !repo.outsiders?.includes(login));
    pull.assigned = [...new Set([...(pull.assigned ?? []), ...allowed])];
    return { assignees: pull.assigned.map((login) => ({ login })) };
  });

  hub.route("POST /repos/{owner}/{repo}/pulls/{number}/requested_reviewers", ({ repo, params, body, user }) => {
    const pull = found(repo.pull(params.number));
    if (body.team_reviewers.length && user.rights && !user.rights.members)
      throw invalid("Could not resolve to a node with the global id of 'T_1'.", "unprocessable");
    if (body.reviewers.includes(pull.author)) throw invalid("Review cannot be requested from pull request author.");
    const teams = body.team_reviewers.map((slug) => `team:${slug}`);
    pull.requested = [...new Set([...(pull.requested ?? []), ...body.reviewers, ...teams])];
    return {};
  });

  hub.resolve("Mutation", {
    enablePullRequestAutoMerge: (_, { input }) => {
      const pull = pullById(hub, input.pullRequestId);
      if (pull.repo.allowsAutoMerge === false)
        throw graphqlError("UNPROCESSABLE", "Pull request Auto merge is not allowed for this repository");
      return { pullRequest: Object.assign(pull, { autoMergeRequest: { mergeMethod: input.mergeMethod } }) };
    },
    disablePullRequestAutoMerge: (_, { input }) => ({
      pullRequest: Object.assign(pullById(hub, input.pullRequestId), { autoMergeRequest: null }),
    }),
  });
}
