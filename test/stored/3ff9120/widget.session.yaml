pr_sources:
  by_labels:
    - labels:
        - port
  groups:
    - id: draft
      prs:
        - https://github.com/acme/widget/pull/14
        - https://github.com/acme/widget/pull/15
    - id: fixed
      prs:
        - https://github.com/acme/widget/pull/16
        - https://github.com/acme/widget/pull/17
    - id: after
      prs:
        - https://github.com/acme/widget/pull/18
      depends_on:
        - pr-1
  on_hold: # added by releasy
    - url: https://github.com/acme/widget/pull/8
      reason: after the freeze
