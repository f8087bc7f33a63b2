pr_sources:
  by_labels:
    - labels:
        - port
  groups:
    - id: draft
      prs:
        - https://github.com/acme/widget/pull/17
        - https://github.com/acme/widget/pull/18
    - id: fixed
      prs:
        - https://github.com/acme/widget/pull/19
        - https://github.com/acme/widget/pull/20
    - id: after
      prs:
        - https://github.com/acme/widget/pull/21
      depends_on:
        - pr-1
  on_hold: # added by releasy
    - url: https://github.com/acme/widget/pull/8
      reason: after the freeze
    - https://github.com/acme/widget/pull/40
