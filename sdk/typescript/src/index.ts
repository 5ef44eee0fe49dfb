export { type AdminOptions, PartywallAdmin } from "./admin.js";
export type { Api } from "./api.js";
export {
  type ApiCode,
  ApiError,
  ConflictError,
  ConnectionError,
  ForbiddenError,
  InvalidRequestError,
  InvalidTokenError,
  NotFoundError,
  OAuthError,
  PartywallError,
  RateLimitedError,
  UnauthenticatedError,
  UsageError,
  VersionMismatchError,
} from "./errors.js";
export type { Tokens } from "./oauth.js";
export type { Body, CallOptions, Input, Item, OperationId, Reply, Schemas } from "./operations.js";
export type { Listing, Page } from "./paging.js";
export { Partywall, type PartywallOptions } from "./partywall.js";
export type { Collection, Data, Patch, RecordOptions, RecordQuery, StoredRecord } from "./records.js";
export type { OnRenewal, SignIn, SignInOptions, UserClient } from "./sign-in.js";
export type { KeyValueStore, StorageItem, StorageKey, Tier } from "./storage.js";
export type { Question, TenantClient } from "./tenant-client.js";
export type { ConnectionOptions } from "./transport.js";
export { TokenVerifier, type VerifiedToken, type VerifierOptions } from "./verify.js";
