cleared_roles:
  - tenant_admin
  - compliance_manager
