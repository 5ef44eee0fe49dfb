// npm's oidc-provider, issuing ES256 access tokens for the client-credentials grant: PORT CLIENTS.
const { generateKeyPairSync } = require("node:crypto");
const { Provider } = require("oidc-provider");

const [port, clients] = process.argv.slice(2).map(Number);
const issuer = `http://127.0.0.1:${port}`;
const key = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ format: "jwk" });

new Provider(issuer, {
  jwks: { keys: [key] },
  ttl: { ClientCredentials: 3600 },
  clients: Array.from({ length: clients }, (_, number) => ({
    client_id: `c${number}`,
    client_secret: process.env.SECRET,
    token_endpoint_auth_method: "client_secret_post",
    id_token_signed_response_alg: "ES256",
    grant_types: ["client_credentials"],
    response_types: [],
    redirect_uris: [],
  })),
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      enabled: true,
      defaultResource: () => issuer,
      getResourceServerInfo: () => ({ scope: "edm.read", accessTokenFormat: "jwt", jwt: { sign: { alg: "ES256" } } }),
    },
  },
}).listen(port, "127.0.0.1");
