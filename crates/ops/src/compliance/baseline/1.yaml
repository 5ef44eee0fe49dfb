name: Security baseline
description: >-
  Good housekeeping for an organization's own accounts, keys and partners. Partywall assesses it from
  what it already knows, so there is no evidence to submit.
engine:
  parameters:
    staleKeyDays: 90
    dormantDays: 90
    outsideAccessDays: 366
requirements:
  - key: admin-second-factor
    title: Admins use a second factor
    description: Everyone who can manage users has enrolled an authenticator, which each does on their own profile.
    criteria:
      rego: |
        package partywall.criteria

        users := input.facts.users

        met if users.adminsWithoutSecondFactor == 0

        reason := sprintf("Admins without a second factor: %d of %d.", [users.adminsWithoutSecondFactor, users.admins])

  - key: compliance-manager
    title: There is a compliance manager
    description: Someone other than the admins approves policies and exceptions.
    criteria:
      rego: |
        package partywall.criteria

        met if input.facts.users.complianceManagers > 0

        reason := sprintf("Active compliance managers: %d.", [input.facts.users.complianceManagers])

  - key: no-stale-keys
    title: No API key is stale
    description: A key that nobody uses is a risk without a benefit. Revoke it.
    criteria:
      rego: |
        package partywall.criteria

        limit := to_number(input.parameters.staleKeyDays)

        stale := count([key | some key in input.facts.apiKeys; key.idleDays >= limit])

        met if {
            is_number(limit)
            stale == 0
        }

        reason := sprintf("Keys unused for %v days or more: %d of %d.", [limit, stale, count(input.facts.apiKeys)])

  - key: no-dormant-accounts
    title: No account is dormant
    description: Deactivate the accounts of people who no longer sign in.
    criteria:
      rego: |
        package partywall.criteria

        limit := to_number(input.parameters.dormantDays)

        dormant := sum([group.count | some group in input.facts.users.idle; group.days >= limit])

        met if {
            is_number(limit)
            dormant == 0
        }

        reason := sprintf("Accounts without a sign-in for %v days or more: %d of %d.", [limit, dormant, input.facts.users.active])

  - key: outside-access-expires
    title: Outside access expires
    description: Every partner and every person from outside is admitted until a date, so that access ends unless someone renews it.
    criteria:
      rego: |
        package partywall.criteria

        limit := to_number(input.parameters.outsideAccessDays)

        ends_in_time(access) if {
            is_number(access.expiresInDays)
            access.expiresInDays <= limit
        }

        open := count([access | some access in input.facts.outsideAccess; not ends_in_time(access)])

        met if open == 0

        reason := sprintf("Engagements and assignments that do not end within %v days: %d of %d.", [limit, open, count(input.facts.outsideAccess)])

  - key: audit-chain
    title: The audit log verifies
    description: No entry has been changed, moved or removed.
    criteria:
      rego: |
        package partywall.criteria

        met if input.facts.auditChainValid == true

        default reason := "The chain of hashes is broken; verify the audit log to see where."

        reason := "The chain of hashes is unbroken." if met
