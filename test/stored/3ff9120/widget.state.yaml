format_version: 1
name: widget
config_path: /world/project/config.yaml
last_run:
  started_at: "2026-12-24T17:11:58.038Z"
  onto: stable-1.0
  phase: ports_done
  base_branch: stable-1.0
  features:
    after:
      status: blocked
      blocked_by:
        - pr-1
    pr-1:
      status: needs_review
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/1
      pr_number: 1
      pr_title: Change 1
      pr_author: alice
      built_on: 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      branch_name: feature/stable-1.0/pr-1
      branch_tip: 5ac6670e7ab744dc0ddff78b3ffebba54e05cccd
      rebase_pr_url: https://github.com/acme/widget/pull/19
    pr-2:
      status: merged
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/2
      pr_number: 2
      pr_title: Change 2
      pr_author: alice
      built_on: 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      branch_name: feature/stable-1.0/pr-2
      branch_tip: a9ceefd072c421e8a0b661c99efe63db26ddbcca
      rebase_pr_url: https://github.com/acme/widget/pull/20
      merged_label_applied: true
    pr-3:
      status: reverted
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/3
      pr_number: 3
      pr_title: Change 3
      pr_author: alice
      built_on: 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      branch_name: feature/stable-1.0/pr-3
      branch_tip: 337f3b74517cdd63e2dc414ef2be3a8e455d2bad
      rebase_pr_url: https://github.com/acme/widget/pull/21
      merged_label_applied: true
      skip_reason: crashes
    pr-4:
      status: needs_review
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/4
      pr_number: 4
      pr_title: Change 4
      pr_author: alice
      built_on: 064154f0849ac04379d2bc4fd108d6e91bde0a88
      branch_name: feature/stable-1.0/pr-4-1
      branch_tip: ccfb93453c0ec89d5dc7a8617a37fccc09ef3825
      never_superseded: true
      rebase_pr_url: https://github.com/acme/widget/pull/30
    pr-5:
      status: closed
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/5
      pr_number: 5
      pr_title: Change 5
      pr_author: alice
      built_on: 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      branch_name: feature/stable-1.0/pr-5
      branch_tip: 848a973d79284d8d13566db9e662d8775554f538
      rebase_pr_url: https://github.com/acme/widget/pull/23
    pr-6:
      status: skipped
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/6
      pr_number: 6
      pr_title: Change 6
      pr_author: alice
      built_on: 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      branch_name: feature/stable-1.0/pr-6
      branch_tip: 97f6e005247f69f42eb9c9048c78dd4788aa2961
      rebase_pr_url: https://github.com/acme/widget/pull/24
    pr-7:
      status: needs_review
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/7
      pr_number: 7
      pr_title: Change 7
      pr_author: alice
      built_on: 064154f0849ac04379d2bc4fd108d6e91bde0a88
      branch_name: feature/stable-1.0/pr-7-1
      branch_tip: d2a3f69128a79958e1564f9d04c83fe5149d1f9e
      rebase_pr_url: https://github.com/acme/widget/pull/31
    pr-9:
      status: skipped
      skip_reason: already in target — empty cherry-pick (#9)
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/9
      pr_number: 9
      pr_title: Change 9
      pr_author: alice
    pr-13:
      status: needs_review
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/13
      pr_number: 13
      pr_title: Change 13
      pr_author: alice
      built_on: 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      branch_name: feature/stable-1.0/pr-13
      branch_tip: f605065215a5cb18b36208d6ba966b3279251490
      rebase_pr_url: https://github.com/acme/widget/pull/26
    pr-10:
      status: needs_review
      pr_url: https://github.com/acme/widget/pull/10
      pr_number: 10
      pr_title: Change 10
      pr_author: alice
      ai_cost_usd: 0.25
      base_commit: stable-1.0
      ai_resolved: true
      ai_files:
        - solved
      ai_build: passed
      built_on: 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      branch_name: feature/stable-1.0/pr-10
      branch_tip: 41ed2bbee5c81a05820472c25ce3ba4ce241372b
      mode: forward_port
      rebase_pr_url: https://github.com/acme/widget/pull/27
    pr-11:
      status: build_failed
      pr_url: https://github.com/acme/widget/pull/11
      pr_number: 11
      pr_title: Change 11
      pr_author: alice
      ai_cost_usd: 1
      stall:
        kind: build_unfixed
        detail: the build failed with exit code 1, and the agent gave up (UNRESOLVED)
        since: "2026-12-24T17:11:52.350Z"
        runs: 2
        fingerprint: 3fce7bb847c02c4a
      base_commit: stable-1.0
      ai_resolved: true
      ai_files:
        - red
      ai_build: failed
      built_on: 064154f0849ac04379d2bc4fd108d6e91bde0a88
      branch_name: feature/stable-1.0/pr-11
      branch_tip: 3efa23fa8949422befb7f913a87a75e2a9614c58
      ai_iterations: 1
      mode: forward_port
      earlier_tips:
        - d4326fa64915343493788abdc62ac9bd28b569c7
    pr-12:
      status: conflict
      conflict_files:
        - hopeless
      pr_url: https://github.com/acme/widget/pull/12
      pr_number: 12
      pr_title: Change 12
      pr_author: alice
      ai_cost_usd: 0.5
      failed_step_index: 0
      partial_pr_count: 0
      failed_commit: a3b59cde9fc07cd969483d6ee7e61f6afba6b833
      stopped_tip: 064154f0849ac04379d2bc4fd108d6e91bde0a88
      stall:
        kind: unresolvable
        detail: the agent gave up (UNRESOLVED)
        since: "2026-12-24T17:11:52.508Z"
        runs: 2
        fingerprint: 654249a9ecdd3762
      conflicting_base_commits:
        - 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      traced_for: 3cd96c5348797549
      base_commit: stable-1.0
    draft:
      status: conflict
      conflict_files:
        - half
      pr_url: https://github.com/acme/widget/pull/14
      pr_number: 14
      pr_title: Change 14
      pr_numbers:
        - 14
        - 15
      pr_urls:
        - https://github.com/acme/widget/pull/14
        - https://github.com/acme/widget/pull/15
      pr_author: alice
      ai_cost_usd: 0.25
      failed_step_index: 1
      partial_pr_count: 1
      failed_commit: 767fc7c029f53fabaafa9af50503f13f95e56a31
      stopped_tip: 4ed5ba694e480d10e1ed1df2ab15a85ef9bb86d7
      stall:
        kind: unresolvable
        detail: the agent gave up (UNRESOLVED)
        since: "2026-12-24T17:11:52.656Z"
        runs: 1
        fingerprint: baa52c97f68e1fea
      conflicting_base_commits:
        - 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      traced_for: ae474c059bdd6e24
      base_commit: stable-1.0
      built_on: 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      branch_name: feature/stable-1.0/draft
      branch_tip: 4ed5ba694e480d10e1ed1df2ab15a85ef9bb86d7
      rebase_pr_url: https://github.com/acme/widget/pull/28
    fixed:
      status: needs_review
      pr_url: https://github.com/acme/widget/pull/16
      pr_number: 16
      pr_title: Change 16
      pr_numbers:
        - 16
        - 17
      pr_urls:
        - https://github.com/acme/widget/pull/16
        - https://github.com/acme/widget/pull/17
      pr_author: alice
      ai_cost_usd: 0.25
      base_commit: stable-1.0
      built_on: 2f13fb94e5f1bd3e4abb180a8f706dc0750cb443
      branch_name: feature/stable-1.0/fixed
      branch_tip: ee7982467adef6ee60f8ae7a4a361c24e0335c81
      rebase_pr_url: https://github.com/acme/widget/pull/29
      hand_picks:
        - source: 54abe5dce00d393bd9d5e4b74ee8d896c5fb750a
          tip: ee7982467adef6ee60f8ae7a4a361c24e0335c81
      earlier_tips:
        - ef44f1dec1eeedfd13815519cc84a5cef0ba3995
      hand_edited: true
