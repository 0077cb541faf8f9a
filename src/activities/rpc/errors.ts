/** The server understood the call and answered with an error. */
export class RpcError extends Error {
  override name = 'RpcError';
  constructor(
    where: string,
    readonly code: number,
    /** The server's own words, shortened and cleared of secrets. */
    readonly detail: string,
    readonly data?: unknown,
  ) {
    super(`${where}: ${detail}`);
  }
}

/** No usable answer came, so the call may or may not have had its effect. */
export class NoAnswerError extends Error {
  override name = 'NoAnswerError';
  constructor(
    message: string,
    readonly httpStatus?: number,
  ) {
    super(message);
  }
}

/** An endpoint or contract is not what the settings say. Only the operator can mend that. */
export class MisconfiguredError extends Error {
  override name = 'MisconfiguredError';
}

export function isThrottled(error: unknown): boolean {
  if (error instanceof NoAnswerError) return error.httpStatus === 429;
  if (!(error instanceof RpcError)) return false;
  return (
    error.code === 429 || /rate.?limit|too many requests|request rate|compute units|per second/i.test(error.detail)
  );
}

/** The EVM ran the call and it failed: every honest node would say the same. */
export function isRevert(error: unknown): error is RpcError {
  if (!(error instanceof RpcError)) return false;
  return error.code === 3 || /revert|invalid opcode|VM execution error/i.test(error.detail);
}
