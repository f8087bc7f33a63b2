// The config's settings for the board.
import { z } from "zod";
import { unique } from "../../system/lists.ts";
import { list, mapping, optionalText, section, text } from "./values.ts";

const optionNames = list(text.nullable()).transform((names) => unique(names.flatMap((name) => name || [])));

/** Logins are lowercased, as GitHub ignores their case. */
const loginMap = mapping(z.record(z.string(), text))
  .transform((given, context) => {
    const options = new Map<string, string>();
    for (const [login, option] of Object.entries(given)) {
      const key = login.trim().toLowerCase();
      if (options.has(key))
        context.addIssue({ code: "custom", path: [login], message: "is listed twice, ignoring case" });
      options.set(key, option);
    }
    return options;
  })
  .prefault({});

export const notifications = section({
  // Checked where it is used: a mistake in it must not stop the porting.
  github_project: optionalText.describe(
    "The board, as `https://github.com/orgs/<org>/projects/<n>` or with `users/<login>`",
  ),
  assignee_dev_options: optionNames.describe(
    "The options with which `setup-project` creates the field Assignee Dev. Without any, it is not created",
  ),
  assignee_qa_options: optionNames.describe("The same for the field Assignee QA"),
  assignee_dev_login_map: loginMap.describe("Maps the login of a source's author to the Assignee Dev of a new card"),
});
