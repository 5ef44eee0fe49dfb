name: Customer assurance
description: What we ask of every customer that handles callers' personal data on our platform.
corpus:
  - title: What makes good evidence
    text: >-
      Send the document itself, dated and with its owner's name. Black out personal data that a
      reviewer does not need. A screenshot should show the whole window, with the date.
  - title: General Data Protection Regulation
    url: https://eur-lex.europa.eu/eli/reg/2016/679/oj
requirements:
  - key: security-policy
    title: An information security policy is in force
    description: Signed by management, and reviewed within the last year.
    criteria:
      evidence: {min: 1, maxAgeDays: 365, accepted: true}
  - key: access-review
    title: Access is reviewed every quarter
    description: A list of accounts, each with the decision to keep or remove it.
    criteria:
      evidence: {min: 1, maxAgeDays: 100, types: [csv, xlsx]}
  - key: restore-test
    title: Backups have been restored in a test
    description: The record of the last test, with how long the restore took.
    criteria:
      evidence: {min: 1, maxAgeDays: 180, accepted: true}
  - key: penetration-test
    title: An independent penetration test is done each year
    description: The tester's summary is enough.
    criteria:
      evidence: {min: 1, maxAgeDays: 365, types: [pdf]}
  - key: staff-training
    title: Staff are trained in handling callers' data
    description: Attendance for this year's training.
    criteria:
      evidence: {min: 1, maxAgeDays: 365}
  - key: two-person-control
    title: No one person both manages users and approves changes
    criteria:
      rego: |
        package partywall.criteria

        met if input.facts.users.complianceManagers > 0

        default reason := "Appoint a compliance manager."

        reason := "A compliance manager approves changes." if met
