import { actorOf, mustExist } from "../graphql.ts";
import { found, invalid } from "../http.ts";

/** Issues are numbered from 9001, so that tests can count on the numbers of their PRs. */
export function addIssue(repo, fields) {
  const number = 9001 + repo.issues.length;
  repo.issues.push({ repo, number, url: `${repo.url}/issues/${number}`, state: "open", labels: [], ...fields });
  return repo.issues.at(-1);
}

function checked(text) {
  if (text.body.length > 65_536) throw invalid("body is too long (maximum is 65536 characters)");
  return text;
}

export function install(hub) {
  const issueOf = (repo, number) => repo.issues.find((issue) => issue.number === Number(number));

  hub.route("POST /repos/{owner}/{repo}/issues", ({ repo, body, user }) => {
    hub.countCreation();
    const { number, url } = addIssue(repo, { ...checked(body), author: user.login });
    return { number, html_url: url };
  });

  // A PR is an issue too, and gets its milestone here.
  hub.route("PATCH /repos/{owner}/{repo}/issues/{number}", ({ repo, params, body }) => {
    const issue = issueOf(repo, params.number);
    if (issue) Object.assign(issue, checked(body));
    else found(repo.pull(params.number)).milestone = { number: body.milestone };
    return {};
  });

  hub.resolve("Repository", {
    issue: (repo, { number }) => mustExist(issueOf(repo, number), `an Issue with the number of ${number}`),
    issues: (repo, { states, labels }) =>
      repo.issues.filter(
        (issue) => states.includes(issue.state.toUpperCase()) && labels.some((name) => issue.labels.includes(name)),
      ),
  });
  hub.resolve("Issue", {
    state: ({ state }) => state.toUpperCase(),
    author: ({ author }) => actorOf(author),
    viewerDidAuthor: ({ author }, _, { user }) => author === user.login,
    comments: (issue) => issue.repo.commentsOn(issue),
  });
  hub.resolve("IssueComment", { id: ({ id }) => `IC_${id}` });
  hub.resolve("Mutation", {
    minimizeComment: (_, { input }) => {
      const comments = [...hub.repos.values()].flatMap((repo) => repo.comments);
      mustExist(
        comments.find(({ id }) => `IC_${id}` === input.subjectId),
        "a comment",
      ).hidden = true;
      return {};
    },
  });
}
