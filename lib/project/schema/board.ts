import { z } from "zod";
import { list, optionalText, section, text } from "./values.ts";

export const notifications = section({
  github_project: optionalText,
  assignee_dev_options: list(text),
  assignee_qa_options: list(text),
  assignee_dev_login_map: z.record(z.string(), text).default({}),
});
