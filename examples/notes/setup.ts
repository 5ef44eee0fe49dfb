import { Partywall } from "@partywall/sdk";

const partywall = new Partywall();

for await (const tenant of partywall.tenants()) {
  if (tenant.tenantStatus !== "active") continue;
  await partywall
    .forTenant(tenant.tenantSlug)
    .collection("notes")
    .declare({
      scope: "tenant",
      schema: {
        type: "object",
        required: ["text", "author"],
        properties: { text: { type: "string", minLength: 1, maxLength: 500 }, author: { type: "string" } },
      },
    });
  console.log(`${tenant.tenantName} is ready for notes`);
}
