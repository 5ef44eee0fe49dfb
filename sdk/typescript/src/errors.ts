// Everything that the SDK throws is a `PartywallError`: the class says what kind, `code` says exactly what.

import type { Schemas } from "./operations.js";

/** The API's error codes. */
export type ApiCode = Schemas["Code"];

export class PartywallError extends Error {
  override readonly name: string = "PartywallError";
}

/** An option, variable or argument is missing or unusable. Nothing was sent. */
export class UsageError extends PartywallError {
  override readonly name = "UsageError";
}

/** No answer came from Partywall itself. A write may or may not have happened. */
export class ConnectionError extends PartywallError {
  override readonly name = "ConnectionError";
}

/** A token is forged, expired, or meant for someone else. */
export class InvalidTokenError extends PartywallError {
  override readonly name = "InvalidTokenError";
}

/** A sign-in or an OAuth endpoint failed, with a code of RFC 6749 such as `invalid_client`. */
export class OAuthError extends PartywallError {
  override readonly name = "OAuthError";

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** The API refused a request. */
export class ApiError extends PartywallError {
  override readonly name: string = "ApiError";
  readonly status: number;
  /** Finds the request in the server's log and in the audit log. */
  readonly requestId: string | undefined;
  /** The seconds after which another try may succeed. */
  readonly retryAfter: number | undefined;

  constructor(
    readonly code: ApiCode,
    message: string,
    response: Pick<Response, "status" | "headers">,
    /** Structured causes, such as the bad rows of a file. */
    readonly details?: unknown,
  ) {
    super(message);
    this.status = response.status;
    this.requestId = response.headers.get("x-request-id") ?? undefined;
    this.retryAfter = retryAfter(response.headers);
  }
}

export class InvalidRequestError extends ApiError {
  override readonly name = "InvalidRequestError";
}

export class UnauthenticatedError extends ApiError {
  override readonly name = "UnauthenticatedError";
}

export class ForbiddenError extends ApiError {
  override readonly name = "ForbiddenError";
}

/** It does not exist, or it is another tenant's: the two look the same. */
export class NotFoundError extends ApiError {
  override readonly name = "NotFoundError";
}

export class ConflictError extends ApiError {
  override readonly name = "ConflictError";
}

/** Someone else wrote after the version that `ifVersion` named. */
export class VersionMismatchError extends ApiError {
  override readonly name = "VersionMismatchError";
}

export class RateLimitedError extends ApiError {
  override readonly name = "RateLimitedError";
}

const BY_STATUS: Partial<Record<number, typeof ApiError>> = {
  400: InvalidRequestError,
  401: UnauthenticatedError,
  403: ForbiddenError,
  404: NotFoundError,
  409: ConflictError,
  412: VersionMismatchError,
  429: RateLimitedError,
};

export function retryAfter(headers: Headers): number | undefined {
  const text = headers.get("retry-after") ?? "";
  return /^\d+$/.test(text) ? Number(text) : undefined;
}

/** The error for a reply that is not a success. */
export function refusal(response: Pick<Response, "status" | "headers">, body: unknown): PartywallError {
  const { error, message, error_description, details } = (body ?? {}) as Record<string, unknown>;
  if (typeof error !== "string") {
    return new ConnectionError(`Something other than Partywall answered, with status ${response.status}`);
  }
  if (typeof message !== "string") {
    return new OAuthError(error, typeof error_description === "string" ? error_description : error);
  }
  return new (BY_STATUS[response.status] ?? ApiError)(error as ApiCode, message, response, details);
}
