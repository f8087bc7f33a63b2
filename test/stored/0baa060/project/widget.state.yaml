format_version: 1
name: widget
config_path: /world/project/config.yaml
last_run:
  started_at: "2027-01-02T14:03:29.013Z"
  onto: stable-1.0
  phase: ports_done
  base_branch: stable-1.0
  features:
    pr-10:
      status: superseded
      superseded_by: 261d4067115102bed2290662beebb3b81e17a930
      landed_as: 261d4067115102bed2290662beebb3b81e17a930
      pr_url: https://github.com/acme/widget/pull/10
      pr_number: 10
      pr_title: Superseded
      pr_author: alice
      last_source_note: b3e53f1dd7fb4826
    pr-11:
      status: skipped
      skip_reason: already in target — empty cherry-pick (#11)
      pr_url: https://github.com/acme/widget/pull/11
      pr_number: 11
      pr_title: In the base
      pr_author: alice
      last_source_note: b17f7bb91ce5a5f4
    after:
      status: blocked
      blocked_by:
        - pr-1
      pr_url: https://github.com/acme/widget/pull/21
      pr_number: 21
      pr_title: Blocked
      pr_author: alice
      last_source_note: 8f49dc108ad4b34a
    pr-1:
      status: needs_review
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/1
      pr_number: 1
      pr_title: Open
      pr_author: alice
      built_on: 261d4067115102bed2290662beebb3b81e17a930
      branch_name: feature/stable-1.0/pr-1
      branch_tip: 024e08950ddec544a8d0e6de22e3d20b83eed1a6
      checks:
        same_changes: false
        difference: "@@ only in the port: notes.txt @@\n+notes"
        tip: 024e08950ddec544a8d0e6de22e3d20b83eed1a6
        checked_for: a6b600d306ca348f
      rebase_pr_url: https://github.com/acme/widget/pull/22
      last_source_note: 036fb4b2abc619af
      ai_cost_usd: 0.25
      earlier_tips:
        - 98195330be29840ef6d722c9fae0562c98f3b518
      review_comments_seen:
        - issuecomment-1019
      last_review_addressed_at: "2027-01-02T14:03:21.432Z"
    pr-2:
      status: merged
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/2
      pr_number: 2
      pr_title: Merged
      pr_author: alice
      built_on: 261d4067115102bed2290662beebb3b81e17a930
      branch_name: feature/stable-1.0/pr-2
      branch_tip: 426a6b8ebe3063d369750ac9d94c734c0cdb030a
      rebase_pr_url: https://github.com/acme/widget/pull/23
      last_source_note: d45ec6fb71d24a55
      landed_as: 237c4a041a69a198125f5a12ddf543f9e1ec6d3d
      merged_label_applied: true
    pr-3:
      status: reverted
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/3
      pr_number: 3
      pr_title: Reverted
      pr_author: alice
      built_on: 261d4067115102bed2290662beebb3b81e17a930
      branch_name: feature/stable-1.0/pr-3
      branch_tip: 7e5b8e9b940d141373529a0b208855111db5d90b
      rebase_pr_url: https://github.com/acme/widget/pull/24
      last_source_note: 9e749b4f7d2267a8
      landed_as: 7e5b8e9b940d141373529a0b208855111db5d90b
      merged_label_applied: true
      skip_reason: crashes
    pr-4:
      status: needs_review
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/4
      pr_number: 4
      pr_title: Reverted and redone
      pr_author: alice
      built_on: eac2c8d07356b7e2f067c3450689e1027d578f96
      branch_name: feature/stable-1.0/pr-4-1
      branch_tip: 7d2b8ed78595cbd9e36a631c5a2d568c27b457ec
      last_source_note: e51b2105e5559db3
      landed_as: 3601c1d1c5ddf551e8c7a5f214f908af13929b4b
      checks:
        same_changes: true
        tip: 7d2b8ed78595cbd9e36a631c5a2d568c27b457ec
        checked_for: a6b600d306ca348f
      rebase_pr_url: https://github.com/acme/widget/pull/35
    pr-5:
      status: closed
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/5
      pr_number: 5
      pr_title: Closed
      pr_author: alice
      built_on: 261d4067115102bed2290662beebb3b81e17a930
      branch_name: feature/stable-1.0/pr-5
      branch_tip: ae26bd0f6e6a6a5c717065267f5c9cb2e2c371d7
      rebase_pr_url: https://github.com/acme/widget/pull/26
      last_source_note: 9b759f7d7680587b
    pr-6:
      status: skipped
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/6
      pr_number: 6
      pr_title: Skipped
      pr_author: alice
      built_on: 261d4067115102bed2290662beebb3b81e17a930
      branch_name: feature/stable-1.0/pr-6
      branch_tip: 5260d50258f78dfe0bd8a244d832ed49116118e0
      rebase_pr_url: https://github.com/acme/widget/pull/27
      last_source_note: 802d32d69f1f0d5a
    pr-7:
      status: needs_review
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/7
      pr_number: 7
      pr_title: Redone
      pr_author: alice
      built_on: eac2c8d07356b7e2f067c3450689e1027d578f96
      branch_name: feature/stable-1.0/pr-7-1
      branch_tip: 3e941b0d69ca40a201cafd5f2e89edd42d220f9a
      checks:
        same_changes: true
        tip: 3e941b0d69ca40a201cafd5f2e89edd42d220f9a
        checked_for: a6b600d306ca348f
      last_source_note: 67100d3331d6c752
      rebase_pr_url: https://github.com/acme/widget/pull/36
    pr-9:
      status: skipped
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/9
      pr_number: 9
      pr_title: Withdrawn
      pr_author: alice
      built_on: 261d4067115102bed2290662beebb3b81e17a930
      branch_name: feature/stable-1.0/pr-9
      branch_tip: 9bdfce90a81f2268229f7616f12506e46952f90a
      rebase_pr_url: https://github.com/acme/widget/pull/29
      last_source_note: 9f437de61d1134d4
      skip_reason: "withdrawn — #9 was reverted on main by 8ac78c1063ae"
    pr-16:
      status: needs_review
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/16
      pr_number: 16
      pr_title: Not merged
      pr_author: alice
      built_on: 261d4067115102bed2290662beebb3b81e17a930
      branch_name: feature/stable-1.0/pr-16
      branch_tip: 1ffae76395bc9687a21ade7250c8ae0085126030
      checks:
        same_changes: true
        tip: 1ffae76395bc9687a21ade7250c8ae0085126030
        checked_for: e4597ef55d648c9a
      rebase_pr_url: https://github.com/acme/widget/pull/30
      last_source_note: 41f36fef6d55a15c
    pr-12:
      status: needs_review
      pr_url: https://github.com/acme/widget/pull/12
      pr_number: 12
      pr_title: Resolved by the agent
      pr_author: alice
      ai_cost_usd: 0.25
      base_commit: stable-1.0
      ai_resolved: true
      ai_files:
        - solved
      ai_build: passed
      built_on: 261d4067115102bed2290662beebb3b81e17a930
      branch_name: feature/stable-1.0/pr-12
      branch_tip: fe1329015cf7d9d702359a831bf5580c3b96044c
      mode: forward_port
      checks:
        same_changes: false
        difference: "@@ only in the source: solved @@\n+main\n@@ only in the port: solved @@\n-base\n+both"
        tip: fe1329015cf7d9d702359a831bf5580c3b96044c
        checked_for: a6b600d306ca348f
      rebase_pr_url: https://github.com/acme/widget/pull/31
      last_source_note: 58cecf34e745a296
    pr-13:
      status: build_failed
      pr_url: https://github.com/acme/widget/pull/13
      pr_number: 13
      pr_title: Red build
      pr_author: alice
      ai_cost_usd: 1
      stall:
        kind: build_unfixed
        detail: the build failed with exit code 1, and the agent gave up (UNRESOLVED)
        since: "2027-01-02T14:03:17.592Z"
        runs: 2
        fingerprint: dfa2b6717b774811
      base_commit: stable-1.0
      ai_resolved: true
      ai_files:
        - red
      ai_build: failed
      built_on: eac2c8d07356b7e2f067c3450689e1027d578f96
      branch_name: feature/stable-1.0/pr-13
      branch_tip: 2d245196092facfdb15098d276c5d1af6468e83b
      ai_iterations: 1
      mode: forward_port
      last_source_note: 9d6055926fdb9cf7
      earlier_tips:
        - 96db82b7d0ab2b7509e03f8a92e71023599d02d0
    pr-14:
      status: conflict
      conflict_files:
        - hopeless
      pr_url: https://github.com/acme/widget/pull/14
      pr_number: 14
      pr_title: Conflict
      pr_author: alice
      ai_cost_usd: 0.5
      failed_step_index: 0
      partial_pr_count: 0
      failed_commit: 7d074200c15b236dd19235ede8e8a919c1d1d017
      stopped_tip: eac2c8d07356b7e2f067c3450689e1027d578f96
      causes:
        - base 9edc8804db9487b85acf8bd9cfe77add29e261d7 https://github.com/acme/widget/commit/9edc8804db9487b85acf8bd9cfe77add29e261d7
      conflicting_base_commits:
        - 9edc8804db9487b85acf8bd9cfe77add29e261d7
      traced_for: 2017eb5a9795bef1
      stall:
        kind: unresolvable
        detail: the agent gave up (UNRESOLVED)
        since: "2027-01-02T14:03:17.698Z"
        runs: 2
        fingerprint: 35b487126205703f
      base_commit: stable-1.0
      last_source_note: d9eea3359ae97d63
    draft:
      status: conflict
      conflict_files:
        - half
      pr_url: https://github.com/acme/widget/pull/17
      pr_number: 17
      pr_title: Draft
      pr_numbers:
        - 17
        - 18
      pr_urls:
        - https://github.com/acme/widget/pull/17
        - https://github.com/acme/widget/pull/18
      pr_author: alice
      ai_cost_usd: 0.25
      failed_step_index: 1
      partial_pr_count: 1
      failed_commit: 594c442dd60679213c1e57b4a6ba3616ff0f4dc3
      stopped_tip: 17c6f99c39a84ba7be35da9e6d27b15b01a9268e
      causes:
        - base 9edc8804db9487b85acf8bd9cfe77add29e261d7 https://github.com/acme/widget/commit/9edc8804db9487b85acf8bd9cfe77add29e261d7
      conflicting_base_commits:
        - 9edc8804db9487b85acf8bd9cfe77add29e261d7
      traced_for: d6f71ae82dee444d
      stall:
        kind: unresolvable
        detail: the agent gave up (UNRESOLVED)
        since: "2027-01-02T14:03:17.894Z"
        runs: 1
        fingerprint: 836559aa43ac54dc
      base_commit: stable-1.0
      built_on: 261d4067115102bed2290662beebb3b81e17a930
      branch_name: feature/stable-1.0/draft
      branch_tip: 17c6f99c39a84ba7be35da9e6d27b15b01a9268e
      rebase_pr_url: https://github.com/acme/widget/pull/32
      last_source_note: 983464cda339300b
    fixed:
      status: needs_review
      pr_url: https://github.com/acme/widget/pull/19
      pr_number: 19
      pr_title: Fixed by hand
      pr_numbers:
        - 19
        - 20
      pr_urls:
        - https://github.com/acme/widget/pull/19
        - https://github.com/acme/widget/pull/20
      pr_author: alice
      ai_cost_usd: 0.25
      base_commit: stable-1.0
      built_on: 261d4067115102bed2290662beebb3b81e17a930
      branch_name: feature/stable-1.0/fixed
      branch_tip: 9608a2f0ff1d41233f4a9615b241c54325a92242
      rebase_pr_url: https://github.com/acme/widget/pull/33
      last_source_note: cfba9adf7a8311f1
      hand_picks:
        - source: f783b219477949436bcbb1b06427e0445f9bc667
          tip: 9608a2f0ff1d41233f4a9615b241c54325a92242
      earlier_tips:
        - 5a3676a5c8f196c83a03928754b20dad344f0e54
      hand_edited: true
      checks:
        same_changes: false
        difference: "@@ only in the source: mended @@\n+main\n@@ only in the port: mended @@\n-base\n+by hand"
        tip: 9608a2f0ff1d41233f4a9615b241c54325a92242
        checked_for: e494fefb8330ff42
    pr-38:
      status: blocked
      blocked_by:
        - pr-37
      pr_url: https://github.com/acme/widget/pull/38
      pr_number: 38
      pr_title: Dependant
      pr_author: alice
      last_source_note: 9e2a8d0bd1115c60
    pr-37:
      status: needs_review
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/37
      pr_number: 37
      pr_title: Prerequisite
      pr_author: alice
      built_on: eac2c8d07356b7e2f067c3450689e1027d578f96
      branch_name: feature/stable-1.0/pr-37
      branch_tip: ecd3c863e5c85dbe4f80df455f9567f5ad6fa69a
      checks:
        same_changes: true
        tip: ecd3c863e5c85dbe4f80df455f9567f5ad6fa69a
        checked_for: a6b600d306ca348f
      rebase_pr_url: https://github.com/acme/widget/pull/39
      last_source_note: cb836bd745506550
    pr-15:
      status: conflict
      conflict_files:
        - dropped
      pr_url: https://github.com/acme/widget/pull/15
      pr_number: 15
      pr_title: Cleared
      pr_author: alice
      ai_cost_usd: 0.5
      failed_step_index: 0
      partial_pr_count: 0
      failed_commit: f330ed21512d236f9aa8c73acc0f3d824346941e
      stopped_tip: eac2c8d07356b7e2f067c3450689e1027d578f96
      causes:
        - base 9edc8804db9487b85acf8bd9cfe77add29e261d7 https://github.com/acme/widget/commit/9edc8804db9487b85acf8bd9cfe77add29e261d7
      conflicting_base_commits:
        - 9edc8804db9487b85acf8bd9cfe77add29e261d7
      traced_for: 56c94cc58f16d5a3
      stall:
        kind: unresolvable
        detail: the agent gave up (UNRESOLVED)
        since: "2027-01-02T14:03:22.844Z"
        runs: 1
        fingerprint: 717547ab5867e5cd
      base_commit: stable-1.0
      last_source_note: 68ee1ebe0d9f97aa
    pr-40:
      status: branch_created
      base_commit: stable-1.0
      pr_url: https://github.com/acme/widget/pull/40
      pr_number: 40
      pr_title: Branch without a PR
      pr_author: alice
      built_on: eac2c8d07356b7e2f067c3450689e1027d578f96
      branch_name: feature/stable-1.0/pr-40
      branch_tip: 8689e8aa79ec23f4f93e98e3d7b43e013ba5685a
      checks:
        same_changes: true
        tip: 8689e8aa79ec23f4f93e98e3d7b43e013ba5685a
        checked_for: a6b600d306ca348f
      publishing:
        force: false
      last_error: "GitHub answered 422 to POST http://127.0.0.1:37719/repos/acme/widget/pulls: Validation Failed"
      last_source_note: 95570220915da662
  base_tip: eac2c8d07356b7e2f067c3450689e1027d578f96
