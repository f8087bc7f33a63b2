// The flags of `analyze-fails` and `refresh --analyze-fails`.
import { flag } from "../cli/flags.ts";

export const ciFlags = {
  flakyCheck: flag.negated("Do not look whether the same tests fail on other tracked PRs"),
  baselineCheck: flag.negated("Do not look whether the base has the same failures"),
  postComment: flag.either("Sum up the CI analysis in a comment (default: analyze_fails.post_comment_to_pr)"),
};
