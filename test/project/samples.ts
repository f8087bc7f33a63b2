// Files in the formats of the Python tool, with every key that its releases know.

export const LATER_CONFIG = `name: widget
project: stable
origin: {remote: "git@github.com:acme/widget.git", remote_name: origin}
upstream: {remote: "https://github.com/acme/upstream", remote_name: up, branch: main}
target_branch: 25.10
push: yes
sequential: no
update_existing_prs: on
merged_label: ported
merged_label_color: "#8b5cf6"
work_dir:
session_file: s.yaml
log_file: releasy.log
ai_model: some-model
ai_effort: high
ai_backend: cli
ai_api: {api_key_env: KEY, max_tokens: 64000}
graph: {post_comment: true}
pr_policy:
  {if_exists: append, auto_pr: true, retry_failed: true, recreate_closed_prs: false, detect_superseded: true,
   recreate_reverted_prs: false, max_partial_continue_attempts: 2, honor_stall_reasons: true}
ai_resolve:
  {enabled: true, command: claude, prompt_file: a.md, merge_prompt_file: b.md, split_prompt_file: c.md,
   split_conflict_commit: true, allowed_tools: [Read], extra_args: [--max-turns, 9], max_iterations: "5",
   timeout_seconds: 7200, build_command: true, api_retries: 3, api_retry_backoff_seconds: 15,
   auto_add_prerequisite_prs: yes, label: ai, label_color: 001122, needs_attention_label: a,
   needs_attention_label_color: D93F0B, missing_prereqs_label: b, missing_prereqs_label_color: E4E669,
   auto_prereq_label: c, auto_prereq_label_color: 0E8A16, deterministic_build: true, max_build_attempts: 5,
   max_verify_resume_attempts: 2, max_resume_base_drift: 50, max_verify_iterations: 12, build_log_tail_lines: 500,
   build_timeout_seconds: 7200, run_pr_tests: true, test_file_globs: ["tests/**"], test_timeout_seconds: 3600,
   wait_on_session_exhaustion: true, session_exhaustion_max_wait_hours: 60, session_exhaustion_poll_minutes: 30,
   session_exhaustion_extra_patterns: [], postcondition_retries: 2, warn_on_unfixed_postconditions: true,
   verify_label: v}
ai_changelog: {enabled: false, command: claude, prompt_file: d.md, timeout_seconds: 300, max_pr_body_chars: 3000}
review_response:
  {command: claude, prompt_file: e.md, timeout_seconds: 7200, max_iterations: 15, trusted_reviewers: [mia],
   reply_to_non_addressable: true, post_summary_comment: false, allowed_tools: [], extra_args: [],
   trusted_associations: [OWNER, MEMBER]}
analyze_fails:
  {command: claude, prompt_file: f.md, timeout_seconds: 7200, max_iterations: 6, max_prs_per_run: 0,
   flaky_elsewhere_threshold: 2, flaky_check_prs: 12, post_comment_to_pr: true, allowed_tools: [], extra_args: [],
   categories: [], job_level_failures: true, baseline_check: true, verify_outcome: true, baseline_scan_commits: 25,
   max_investigation_rounds: 2, verify_prompt_file: g.md, verify_timeout_seconds: 1800, verify_label: v}
notifications:
  github_project: https://github.com/orgs/acme/projects/1
  assignee_dev_options: [Mia]
  assignee_qa_options: [Noor]
  assignee_dev_login_map: {mia: Mia}
`;

export const LATER_SESSION = `features:
- {id: 7, description: Cache, source_branch: wip/cache, enabled: no, depends_on: [], ai_context: }
pr_labels: port-pr
pr_labels_by_mode: {backport: [back], forward_port: forward}
pr_sources:
  by_labels:
  - {labels: 25.10, merged_only: yes, description: "Port: ", if_exists: recreate, ai_context: Note, mode: backport}
  exclude_labels: wip
  forward_port_labels: [forward]
  include_authors: mia
  exclude_authors: [robot]
  include_prs:
  - https://github.com/acme/gadget/pull/1
  - {url: "https://github.com/acme/widget/pull/2", ai_context: Note}
  exclude_prs: https://github.com/acme/widget/pull/3
  on_hold: [https://github.com/acme/widget/pull/2, {url: "https://github.com/acme/widget/pull/4", reason: QA}]
  groups:
  - {id: pair, prs: ["https://github.com/acme/widget/pull/4"], sort: merged_at, depends_on: [pr-2], mode: auto}
`;

/** As Python's writer lays it out, with a comment and keys that we do not know added by hand. */
export const pythonState = (configPath) => `# Ask Mia before editing.
name: widget
config_path: ${configPath}
team: storage
last_run:
  started_at: '2026-01-05T10:00:00.123456+00:00'
  onto: '25.10'
  phase: ports_done
  base_branch: stable-1.0
  features:
    pr-9:
      status: merged # by hand
      pr_title: 1e3
      ticket: 0089
      pr_body: "One\\r\\nTwo\\u0085"
      ai_cost_usd: 0.25
    pr-7:
      status: parked
      pr_title: 'It''s: odd'
    # The hard one.
    trio:
      status: conflict
      branch_name: feature/stable-1.0/trio
      conflict_files:
      - core.txt
      pr_numbers:
      - 1
      - 2
      failed_step_index: 0
      partial_pr_count: 0
    pr-8:
      status: blocked
      blocked_by:
      - trio
`;
