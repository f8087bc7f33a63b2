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
  github_project: optionalText,
  assignee_dev_options: optionNames,
  assignee_qa_options: optionNames,
  assignee_dev_login_map: loginMap,
});
