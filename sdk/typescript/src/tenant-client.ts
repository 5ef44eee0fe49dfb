import type { Api } from "./api.js";
import type { Body, CallOptions, Filter, Schemas } from "./operations.js";
import { Collection, type Data } from "./records.js";
import { KeyValueStore } from "./storage.js";

/** May this user do this? The permission asked for is `{resource.type}.{action}`. */
export interface Question {
  /** A user's id or, among the tenant's own users, an external id or an email. */
  user: string;
  action: string;
  resource: { type: string; id: string; properties?: Data };
  context?: Data;
}

function evaluation({ user, action, resource, context }: Question) {
  return { subject: { type: "user", id: user }, action: { name: action }, resource, context };
}

async function* everyId(
  search: (page: { token: string }) => Promise<Schemas["AuthzenSearchResults"]>,
): AsyncGenerator<string> {
  let token = "";
  do {
    const reply = await search({ token });
    yield* reply.results.map((found) => found.id);
    token = reply.page.next_token;
  } while (token !== "");
}

/** One caller in one tenant. No method takes a tenant id, since the credential says which it is. */
export class TenantClient {
  /** Every operation of the OpenAPI document, typed, by its id. */
  readonly api: Api;
  readonly people: Collection;
  readonly assets: Collection;
  readonly risks: Collection;
  readonly storage: { readonly db: KeyValueStore };

  constructor(api: Api) {
    this.api = api;
    this.people = this.collection("people");
    this.assets = this.collection("assets");
    this.risks = this.collection("risks");
    this.storage = { db: new KeyValueStore(api) };
  }

  readonly organizations = {
    getCurrent: () => this.api.call("getCurrentOrganization"),
  };

  readonly users = {
    list: (query?: Filter<"listUsers">) => this.api.list("listUsers", { query }),
    get: (id: string) => this.api.call("getUser", { path: { id } }),
    create: (body: Body<"createUser">, options?: CallOptions) =>
      this.api.call("createUser", { ...options, body }),
    update: (id: string, body: Body<"updateUser">, options?: CallOptions) =>
      this.api.call("updateUser", { ...options, path: { id }, body }),
    setRoles: (id: string, roles: string[], options?: CallOptions) =>
      this.api.call("setUserRoles", { ...options, path: { id }, body: { roles } }),
    delete: (id: string) => this.api.call("deleteUser", { path: { id } }),
  };

  readonly projects = {
    list: (query?: Filter<"listProjects">) => this.api.list("listProjects", { query }),
    get: (id: string) => this.api.call("getProject", { path: { id } }),
    create: (body: Body<"createProject">, options?: CallOptions) =>
      this.api.call("createProject", { ...options, body }),
  };

  readonly apps = {
    list: (query?: Filter<"listApps">) => this.api.list("listApps", { query }),
    create: (body: Body<"createApp">, options?: CallOptions) =>
      this.api.call("createApp", { ...options, body }),
    rotateSecret: (id: string) => this.api.call("rotateAppSecret", { path: { id } }),
    delete: (id: string) => this.api.call("deleteApp", { path: { id } }),
  };

  readonly audit = {
    /** Newest first. */
    list: (query?: Filter<"listAudit">) => this.api.list("listAudit", { query }),
    verify: () => this.api.call("verifyAudit"),
  };

  /** The caller, with its roles and permissions as they are now. */
  me(): Promise<Schemas["Me"]> {
    return this.api.call("getMe");
  }

  /** A collection whose records' data is a `T`. */
  collection<T extends object = Data>(name: string): Collection<T> {
    return new Collection(this.api, name);
  }

  /** Reads current state, the tenant's policy included. Needs the scope `access.check`. */
  async check(question: Question): Promise<boolean> {
    return (await this.api.call("evaluate", { body: evaluation(question) })).decision;
  }

  /** Several questions in one request, with the answers in their order. */
  async checkEach(questions: Question[]): Promise<boolean[]> {
    if (questions.length === 0) return [];
    const reply = await this.api.call("evaluateBatch", { body: { evaluations: questions.map(evaluation) } });
    return ("evaluations" in reply ? reply.evaluations : [reply]).map((answer) => answer.decision);
  }

  /** The ids of the tenant's own users for whom `check` would say yes. */
  usersWhoMay({ action, resource, context }: Omit<Question, "user">): AsyncGenerator<string> {
    const body = { subject: { type: "user" }, action: { name: action }, resource, context };
    return everyId((page) => this.api.call("searchSubjects", { body: { ...body, page } }));
  }

  /** The ids of the records of the collection `type`, or of the projects, for which `check` would say yes. */
  resourcesFor({
    user,
    action,
    type,
    context,
  }: Omit<Question, "resource"> & { type: string }): AsyncGenerator<string> {
    const body = {
      subject: { type: "user", id: user },
      action: { name: action },
      resource: { type },
      context,
    };
    return everyId((page) => this.api.call("searchResources", { body: { ...body, page } }));
  }
}
